"""What a fit can provide, what a figure, study, table or export requires, and the one rule that
matches the two.

A Method, a Model, a Distribution and a Process each list what they provide, and a fit provides
all that its parts do. A new part may define further features beside its own code.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Protocol

from kperp.errors import KperpError


@dataclass(frozen=True, order=True)
class Feature:
    """Something that only some fits have. `remedy` tells a user how to get a fit that has it."""

    name: str
    remedy: str


Features = frozenset[Feature]


class Part(Protocol):
    """A Method, a Model, a Distribution or a Process."""

    @property
    def provides(self) -> Features:
        """What a fit with this part has."""

    @property
    def keys(self) -> tuple[str, ...]:
        """The config keys that are idle unless this part is used."""


STAGE_ONE = Feature(
    "Stage I",
    "Stage I needs one kernel for each point, as in the presets `paper` and `nlo`",
)
POINT_KERNELS = Feature(
    "kernel S at each point",
    "the presets `paper` and `nlo` have one, and `kperp predict` gives any fit's cross-sections",
)
FACTORISED_TMDS = Feature(
    "TMDs that are a PDF times a profile",
    "those are the TMDs of the presets `paper` and `nlo`, which have no evolution",
)
COLLINS_SOPER = Feature("Collins-Soper kernel", "`preset: global` has one")
FLAVOURED_PROFILES = Feature("profile for each flavour", "`preset: global` has them")
THEORY_TABLES = Feature("tables of the theory", "`preset: global` has them")
CORRELATED_ERRORS = Feature("correlated errors", "`preset: global` fits them")
NUCLEI = Feature(
    "TMDs of nuclei", "fit data on named nuclei with `theory.nuclear`, as `preset: hadrons` does"
)
RATIOS = Feature("ratios between targets", "`preset: hadrons` fits some")
PION = Feature("TMDs of the pion", "fit pion beams with `theory.pion`, as `preset: hadrons` does")
FRAGMENTATION = Feature(
    "TMD fragmentation functions", "fit SIDIS multiplicities, as `preset: sidis` does"
)
NETWORK = Feature("network for the profile", "leave out `stage2.model` to fit one")


def meets(provided: Collection[Feature], required: Iterable[Feature]) -> bool:
    """Whether everything that is required is provided."""
    return all(feature in provided for feature in required)


def require(provided: Collection[Feature], required: Iterable[Feature], wanted: str) -> None:
    """Raise a KperpError that says why a fit cannot give what is `wanted`, if it cannot."""
    for feature in sorted(required):
        if feature not in provided:
            raise KperpError(
                f"{wanted} has no meaning here, since this fit has no {feature.name}; "
                f"{feature.remedy}"
            )
