"""What the rest of kperp asks of a Process: what a row of a table means, and how to predict it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts, TheorySettings
from kperp.config.training import Quadrature, Truth
from kperp.data.columns import Columns, Use, headings, names
from kperp.data.readers.declared import has_required_columns, read_declared
from kperp.data.readers.delimited import Sheet
from kperp.data.readers.hepdata.listing import Listed
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.features import Features
from kperp.numerics.radial import RadialNodes
from kperp.pdf.shifts import Search, ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.distribution import Window
from kperp.theory.form import Form

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

# Every subclass that has a name, by that name, in the order of its definition.
PROCESSES: dict[str, type["Process"]] = {}


@dataclass(frozen=True)
class Tables:
    """What a Process computes once for some points. It is plain data, and knows no Model.

    Attributes:
        factors: By the name of each collinear set on which the points depend, the factor on each
            point's kernel for each member, of shape (members, points), with the other sets at their
            central members. Row 0 is therefore the same for all sets.
        arrays: Whatever else is slow to compute, by name. Each has a first axis over the points.
    """

    factors: dict[str, Array]
    arrays: dict[str, Array] = field(default_factory=dict)


def joined_arrays(parts: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """The arrays of consecutive points as one. Narrower ones get further terms of zero weight.

    An array whose name ends in "terms" is padded with its last term, and any other with zeros.
    """
    joined = {}
    for name in parts[0]:
        shape = np.max([part[name].shape for part in parts], axis=0)
        padded = []
        for part in parts:
            room = [(0, 0), *((0, more) for more in (shape - part[name].shape)[1:])]
            repeat = name.endswith("terms")
            padded.append(np.pad(part[name], room, "edge") if repeat else np.pad(part[name], room))
        joined[name] = np.concatenate(padded)
    return joined


class PanelAxes(NamedTuple):
    """How to draw one panel. The texts are in matplotlib's mathtext."""

    centres: Array  # of the points, along the horizontal axis
    edges: Array  # (2, points): the ends of their bins; a point without a bin is both
    cut: float  # where the fitted range ends on that axis
    x_label: str
    y_label: str
    logarithmic: bool  # whether the values fall by decades
    title: tuple[str, str]  # what follows the data set's name, and a second line
    curve: str = ""  # its label, if it shares a frame with the other panels that have its title


class Misfit(NamedTuple):
    """By how much shifted collinear sets miss the predictions that training found.

    `function` takes each set's shifted members. It returns the misses (replicas, targets) in units
    of their tolerance, and their Jacobian (replicas, targets, shifts) for each set that matters.
    """

    function: Callable[[Mapping[str, ShiftedPdf]], tuple[Array, Mapping[str, Array]]]
    search: Search


class Process(ABC):
    """One kind of measurement: its columns, checks, cuts and plot axes, and its theory.

    `class Mine(Process, name="mine")` registers it. A table goes to the Process that was defined
    last among those that suit the settings and describe it.

    Its `columns` must include those that `kperp.data.columns` lists for all, and also `qT` and `Q`:
    the transverse momentum and the hard scale in GeV, by which points are ordered and cut.

    Attributes:
        name: What results call it, in the column `process`.
        title: What readers call it.
        measured: What a caption calls its values, at the start of a sentence.
        columns: Those of its points.
        leg_labels: What a figure's legend calls its two legs, in matplotlib's mathtext.
        reach: A fit keeps the points up to this multiple of the qT cut, to test itself on them.
        predicts_by_factors: Whether `predict` reads the factors of members other than the central.
        beyond_cut: A sentence on why points beyond the cut need not be described, or none if they
            should be.
        can_predict: Whether its theory is at hand. That of a stored fit may not be.
        keys: The config keys that are idle unless this Process suits the settings.
        provides: What a fit of this Process has.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    measured: ClassVar[str] = "Cross-sections"
    columns: ClassVar[Columns]
    leg_labels: ClassVar[tuple[str, str]] = ("first leg", "second leg")
    reach: ClassVar[float] = np.inf
    predicts_by_factors: ClassVar[bool] = True
    beyond_cut: ClassVar[str] = ""
    can_predict: ClassVar[bool] = True
    keys: ClassVar[tuple[str, ...]] = ()
    provides: ClassVar[Features] = frozenset()

    def __init_subclass__(cls, name: str = "") -> None:
        if name:
            cls.name = name
            PROCESSES[name] = cls

    def __init__(self, settings: TheorySettings) -> None:
        self.settings = settings

    @classmethod
    @abstractmethod
    def suits(cls, settings: TheorySettings) -> bool:
        """Whether a fit with these settings can have points of this Process."""

    @classmethod
    def answers_to(cls, implementation: str) -> bool:
        """Whether `theory.implementation` names this class, by its name or as "module:Class"."""
        return implementation in (cls.name, f"{cls.__module__}:{cls.__name__}")

    # From a file to points.

    @property
    def headings(self) -> Sequence[str]:
        """The headings by which the header of one of its tables is found."""
        return list(headings(self.columns))

    def read_sheet(self, sheet: Sheet, dataset: Dataset) -> Table | None:
        """The rows of a delimited table or a workbook's sheet, or None if it is of another kind."""
        if not has_required_columns(sheet, self.columns):
            return None
        table = read_declared(sheet, dataset, self.columns)
        table.process = self.name
        return table

    def read_listed(self, listed: list[Listed], dataset: Dataset) -> Table | None:
        """The rows of tables in YAML or JSON, or None if they are not of this kind."""
        return None

    def describes(self, table: Table) -> bool:
        """Whether the rows of a table that has been read are of this Process."""
        return table.process == self.name

    def kinematics(self, table: Table, dataset: Dataset) -> pd.DataFrame:
        """A row for each of the table's, with the columns that are not about its measurement.

        An override derives `qT` and `Q`, and refuses rows that make no physical sense.
        """
        blanks = {column.name: column.blank for column in self.columns if Use.GIVEN in column.uses}
        return pd.DataFrame([blanks | row.cells for row in table.rows])

    def panel_columns(self) -> list[str]:
        """The columns that the points of a panel share, in the order that sorts the panels."""
        return names(self.columns, Use.PANEL)

    def cut_variables(self, points: pd.DataFrame, cuts: Cuts) -> tuple[pd.Series, pd.Series]:
        """The qT and Q of each point that the cut compares."""
        return points["qT"], points["Q"]

    def cut(self, cuts: Cuts) -> float:
        """The qT/Q below which its points are fitted."""
        return cuts.qT_over_Q

    def vetoed(self, points: pd.DataFrame, cuts: Cuts) -> pd.Series:
        """Which points a fit drops altogether."""
        return pd.Series(False, points.index)

    def unreachable(self, points: pd.DataFrame) -> pd.Series:
        """Why the theory cannot predict each point, or "" where it can.

        Each reason completes "these rows …". Fits and predictions leave them out, and say so.
        """
        return pd.Series("", points.index)

    def selection(self, cuts: Cuts) -> str:
        """A sentence on which points are fitted, if `cuts.qT_over_Q` and `cuts.veto` do not say."""
        return ""

    def check_points(self, points: pd.DataFrame) -> None:
        """Refuse measured points, of one data set or of several, that cannot be fitted together.

        A point that is given twice would count twice in the χ².
        """
        keys = ["panel", "qT"]
        for _, point in points[points.duplicated(keys)][:1].iterrows():
            first = points[(points[keys] == point[keys]).all(axis=1)].iloc[0]
            raise KperpError(
                f"{point.source}: duplicate of {first.source}, at {self.place(point)}; keep one"
            )

    def place(self, point: pd.Series) -> str:
        """A point's kinematics in a few words, for a message."""
        return f"qT = {point.qT:g} and Q = {point.Q:g}"

    def data_warnings(self, points: pd.DataFrame) -> list[str]:
        """What is valid but suspicious about the points."""
        return []

    def ignored(self, points: pd.DataFrame) -> list[str]:
        """A warning for whatever the points say that these settings make no use of."""
        return []

    # Whose TMDs the points probe, and where.

    @abstractmethod
    def legs(self, points: pd.DataFrame) -> tuple[Array, Array]:
        """The names of the two Distributions of each point."""

    def hadrons(self, points: pd.DataFrame) -> list[str]:
        """The names of all Distributions that the points need."""
        return [str(name) for name in pd.unique(np.concatenate(self.legs(points)))]

    @abstractmethod
    def probes(self, points: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """For each leg, what each point probes: `x_near` to `x`, `Q_low` to `Q_high`, and `k`.

        The two ends in x coincide unless the point is an integral over a wide range.
        """

    def window(self, points: pd.DataFrame) -> Window:
        """What the tables of the collinear sets must cover for these points."""
        probed = pd.concat(self.probes(points))
        return Window(probed["x"].min(), probed["Q_low"].min(), probed["Q_high"].max())

    @abstractmethod
    def axes(self, panel: pd.DataFrame, cuts: Cuts) -> PanelAxes:
        """How to draw the points of one panel."""

    # The theory. Each method's `theory` holds points of this Process alone.

    @abstractmethod
    def tabulate(self, points: pd.DataFrame, collinear: Mapping[str, PdfTable]) -> Tables:
        """The tables of these points; it raises a KperpError where it cannot predict."""

    @abstractmethod
    def form(self, theory: "Theory", nodes: RadialNodes, quadrature: Quadrature | None) -> Form:
        """The kernels as a function of the Models: for training, or else at their most precise."""

    @abstractmethod
    def predict(self, theory: "Theory", replicas: "Replicas") -> Array:
        """Each replica's predictions from its own TMDs, of shape (replicas, points)."""

    @abstractmethod
    def true_kernels(self, theory: "Theory", truth: Truth) -> Array:
        """The kernel of each point in a closure test's truth, computed without any Model."""

    def nuisances(self, points: pd.DataFrame) -> Mapping[str, Array]:
        """The theory's own nuisances: by name, the relative change of each point for one σ.

        All data sets share them, and predictions carry their fitted values.
        """
        return {}

    def misfit(self, theory: "Theory", replicas: "Replicas", wanted: Array) -> Misfit | None:
        """How shifted collinear sets miss `wanted`, each prediction's ratio to the central one.

        It is None if the shifts that give those ratios to first order are good enough.
        """
        return None

    def description(self) -> Description:
        """Its formulas and their sources, for the report."""
        return Description()

    def warnings(self, theory: "Theory") -> list[str]:
        """What a user should know about the theory of these points."""
        return []
