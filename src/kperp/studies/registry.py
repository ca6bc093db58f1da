"""Every study, with what it requires of a fit, the runs it needs and the code that judges them.

A study may be done in several ways. A fit gets the first whose requirements it meets.
"""

from collections.abc import Callable
from typing import NamedTuple

from kperp.config.run import Config
from kperp.config.studies import Cases
from kperp.errors import KperpError
from kperp.features import (
    COLLINS_SOPER,
    FACTORISED_TMDS,
    NETWORK,
    STAGE_ONE,
    Feature,
    meets,
    require,
)
from kperp.studies import cases
from kperp.theory.setup import provided


class Study(NamedTuple):
    """One way to do a study.

    Attributes:
        name: Its target, and its section of the config.
        module: The module of `kperp.studies` whose function of that name judges the finished runs.
        cases: Gives the name of each run, and the keys in which it differs from the real fit.
        requires: What a fit must provide.
        keys: The config keys that are idle unless the study is done in this way.
        builds_on: The other studies whose runs it reads.
    """

    name: str
    module: str
    cases: Callable[[Config], Cases]
    requires: tuple[Feature, ...] = ()
    keys: tuple[str, ...] = ()
    builds_on: tuple[str, ...] = ()


# The paper's measures compare the one profile of all quarks, and the kernels of both stages.
_AS_IN_THE_PAPER = (STAGE_ONE, FACTORISED_TMDS)

REGISTRY = (
    Study(
        "closure",
        "closure_by_profile",
        cases.of_section("closure"),
        _AS_IN_THE_PAPER,
        keys=("closure.deformations",),
    ),
    Study("closure", "closure_by_tmd", cases.closure_of_truths),
    Study(
        "budget",
        "budget_by_profile",
        cases.of_section("budget"),
        _AS_IN_THE_PAPER,
        keys=("budget.schedules", "budget.quadratures"),
        builds_on=("closure", "scan"),
    ),
    Study(
        "budget",
        "budget_by_variation",
        cases.budget_of_variations,
        (COLLINS_SOPER,),
        keys=("budget.variations", "budget.second_pdf"),
    ),
    Study(
        "recursion",
        "recursion",
        cases.of_section("recursion"),
        (*_AS_IN_THE_PAPER, NETWORK),
        keys=("recursion",),
    ),
    Study(
        "ablation",
        "ablation",
        cases.of_section("ablation"),
        (*_AS_IN_THE_PAPER, NETWORK),
        keys=("ablation",),
    ),
    Study("scan", "scan", cases.of_section("scan"), _AS_IN_THE_PAPER, keys=("scan",)),
    Study(
        "coverage",
        "coverage",
        cases.of_section("coverage"),
        _AS_IN_THE_PAPER,
        keys=("coverage.unsmeared_replicas",),
    ),
    Study("coverage", "coverage", cases.coverage_at_level_two),
)


def offered(config: Config) -> dict[str, Study]:
    """The studies that a fit with this config can run, by name, each in its own way."""
    features, studies = provided(config), dict[str, Study]()
    for study in REGISTRY:
        if meets(features, study.requires):
            studies.setdefault(study.name, study)
    return studies


def required(config: Config, target: str) -> Study:
    """The study that a target names; it raises a KperpError that says why, if the fit has none."""
    name, studies = target.removesuffix("_check"), offered(config)
    if name not in studies:
        first_way = next(study for study in REGISTRY if study.name == name)
        try:
            require(provided(config), first_way.requires, target)
        except KperpError as error:
            raise KperpError(f"{error}. This fit's studies are {', '.join(studies)}") from None
    return studies[name]


def idle_study_keys(config: Config) -> list[str]:
    """The config keys of the studies, and of the ways to do them, that this fit cannot run."""
    read = {key for study in offered(config).values() for key in study.keys}
    return sorted({key for study in REGISTRY for key in study.keys} - read)
