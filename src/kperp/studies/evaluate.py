"""The studies by name."""

from collections.abc import Callable

from kperp.config.run import Config
from kperp.studies.ablation import ablation
from kperp.studies.budget import budget
from kperp.studies.closure import closure
from kperp.studies.coverage import coverage
from kperp.studies.outcome import Outcome
from kperp.studies.recursion import recursion
from kperp.studies.scan import scan

_STUDIES: dict[str, Callable[[Config], Outcome]] = {
    "closure": closure,
    "closure_check": lambda config: closure(config, "closure_check"),
    "budget": budget,
    "recursion": recursion,
    "ablation": ablation,
    "scan": scan,
    "coverage": coverage,
}


def evaluate(config: Config, study: str) -> Outcome:
    return _STUDIES[study](config)
