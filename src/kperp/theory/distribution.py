"""What the rest of kperp asks of a Distribution: whose TMD it is, and what it is made of."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self

import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import Cuts, TheorySettings
from kperp.config.run import Config
from kperp.config.training import Stage2, Truth
from kperp.features import Features
from kperp.models.model import Model
from kperp.models.places import Domain, Places
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.support import Support

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

PROTON = "proton"
# The name of the proton's collinear set, which every fit has.
PDF = "pdf"
LIGHT_QUARKS = {2: "u", 1: "d", 3: "s", -2: "ubar", -1: "dbar", -3: "sbar"}
# Every subclass that is not abstract, in the order of its definition.
DISTRIBUTIONS: list[type["Distribution"]] = []


def fragmenting_into(hadron: str) -> str:
    """The name of the Distribution that holds the fragmentation functions into a hadron."""
    return f"FF_{hadron}"


class Window(NamedTuple):
    """The least x, and the range of Q in GeV, that a table of a collinear set must cover."""

    x_low: float
    Q_low: float
    Q_high: float


class CollinearSet(NamedTuple):
    """A set of collinear functions whose members the replicas draw. Distributions may share one.

    Attributes:
        name: The name under which results store its table, members and shifts.
        title: What its nuisances are called, before their number.
        eigenvectors: How many directions of its uncertainty are nuisances.
        load: Reads it as the config says, over at least a window.
    """

    name: str
    title: str
    eigenvectors: int
    load: Callable[[Config, Window], PdfTable]


class Conventions(NamedTuple):
    """What an exported grid says of a Distribution, under LHAPDF's keys where there are any."""

    order: int  # the highest power of α_s outside the evolution
    definitions: dict[str, Any]
    settings: dict[str, Any]


class Tmds(Protocol):
    """One Distribution's TMDs in a set of replicas.

    The arguments are arrays with equally many axes that broadcast. Momenta are in GeV and b in
    GeV⁻¹. Results have the shape (replicas, *broadcast shape).
    """

    def k_space(self, pid: int, x: Array, k: Array, Q: Array) -> Array:
        """f(x, k; Q) in GeV⁻², at μ = √ζ = Q."""

    def b_space(self, pid: int, x: Array, b: Array, Q: Array) -> Array:
        """f̃ = ∫ d²k e^{ik·b} f."""

    def change_of_scale(self, Q: Array, mu: Array) -> Array:
        """f(μ, ζ) / f(Q, ζ) at ζ = Q². All replicas share it, so it has no axis for them."""

    def collinear(self, pid: int, x: Array, Q: Array) -> Array:
        """The collinear f(x; Q) from which the TMD is built."""

    def collins_soper(self, b: Array, mu: Array) -> Array:
        """K(b, μ) = ∂ ln f̃ / ∂ ln √ζ."""


class Distribution(ABC):
    """The TMDs of one hadron: its collinear sets, its classes of partons, and its Models.

    Defining a subclass registers it, and `named` says which hadrons it stands for.

    Attributes:
        name: The hadron's name, as `hadron=` and a Process's legs give it.
        particle: Its PDG id.
        flavours: The names of the partons that have a TMD, by their PDG id.
        judged_partons: The PDG ids of those on which closure, coverage and the budget judge it.
        profile_model: The name of the Model of its profile. Distributions may share one.
        domain: The inputs on which that profile depends.
        collinear_set: The name of the set, among its `collinear_sets`, that holds its f.
        fraction: The symbol of its momentum fraction in a figure.
        has_grids: Whether `kperp export` writes its TMDs, if the fitted points probe them.
        logarithmic: Whether its support is convex in (ln x, ln Q), and not in (x, Q).
        keys: The config keys that are idle unless this Distribution is used.
        provides: What a fit with this Distribution has.
    """

    name: str
    particle: int
    flavours: dict[int, str]
    judged_partons: tuple[int, ...] = (2, 1, -2, -1, 3)
    profile_model: str
    domain: Domain
    collinear_set: str = PDF
    fraction: ClassVar[str] = "x"
    has_grids: bool = True
    logarithmic: ClassVar[bool] = False
    keys: ClassVar[tuple[str, ...]] = ()
    provides: Features = frozenset()

    def __init_subclass__(cls, abstract: bool = False) -> None:
        if not abstract:
            DISTRIBUTIONS.append(cls)

    def __init__(self, name: str, settings: TheorySettings) -> None:
        self.name, self.settings = name, settings

    @classmethod
    @abstractmethod
    def named(cls, name: str, settings: TheorySettings) -> Self | None:
        """The Distribution of this hadron under these settings, if this class stands for it."""

    @abstractmethod
    def collinear_sets(self) -> Sequence[CollinearSet]:
        """The sets that its TMDs are built from."""

    @abstractmethod
    def models(self, settings: Stage2) -> Mapping[str, Model]:
        """All that it learns, by name: its profile, and any curves."""

    @abstractmethod
    def tmds(self, replicas: "Replicas") -> Tmds:
        """Its TMDs in these replicas."""

    @abstractmethod
    def true_tmds(
        self,
        truth: Truth,
        collinear: Mapping[str, PdfTable],
        pids: Sequence[int],
        where: Sequence[Array],
    ) -> Array:
        """f of shape (pids, *broadcast shape) at `where` = (x, k, Q), in a closure test's truth.

        Each table of `collinear` holds only the true member.
        """

    def true_collins_soper(
        self, truth: Truth, collinear: Mapping[str, PdfTable], b: Array, mu: float
    ) -> Array:
        """K(b, μ) in a closure test's truth, for a Distribution that provides a kernel."""
        raise NotImplementedError

    @abstractmethod
    def conventions(self, theory: "Theory", settings: Stage2) -> Conventions:
        """What its exported grids say of their definition."""

    def description(self) -> Description:
        """Its formulas and their sources, for the report."""
        return Description()

    def label(self, pid: int) -> int:
        """The index, among the labels of its Domain, of the profile that this parton has."""
        return 0

    def places(self, pid: int, x: Array, Q: Array) -> Places:
        """Where its Model gives the profile of this parton."""
        return self.domain.places(x, Q, self.label(pid))

    def support(self, probes: pd.DataFrame, cuts: Cuts) -> Support:
        """The region that is constrained by these rows of `Process.probes`."""
        return Support(probes, cuts.qT_over_Q, self.logarithmic)
