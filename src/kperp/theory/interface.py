"""What training, gathering and the results ask of a theory."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import Cuts, TheorySettings
from kperp.config.training import Quadrature
from kperp.pdf.sets import Q_RANGE, X_MIN, load_pdf
from kperp.pdf.shifts import ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.theory.bilinear import Form
from kperp.theory.radial import RadialNodes
from kperp.theory.support import Support
from kperp.theory.tmds import Tmds

FLAVOURS = {2: "u", 1: "d", 3: "s", -2: "ubar", -1: "dbar", -3: "sbar"}
THEORIES: dict[str, type["Theory"]] = {}


@dataclass(frozen=True, eq=False)
class Theory(ABC):
    """A theory of some points: PDF member m predicts factors[m] × the kernel of `form`.

    `class Mine(Theory, name="mine")` becomes `theory.implementation: mine`.
    """

    points: pd.DataFrame
    pdf: PdfTable
    settings: TheorySettings
    factors: Array  # (PDF members, points)
    # Whatever else is slow to compute, by name; each has a first axis over the points.
    tables: dict[str, Array] = field(default_factory=dict)

    # Whether each point has one kernel S(qT; x1, x2, Q), which Stage I can then learn.
    has_kernels: ClassVar[bool] = False
    flavours: ClassVar[dict[int, str]] = FLAVOURS

    def __init_subclass__(cls, name: str) -> None:
        THEORIES[name] = cls

    @classmethod
    def load_pdf(cls, name: str, points: pd.DataFrame, settings: TheorySettings) -> PdfTable:
        """The PDF set, tabulated where these points need it."""
        scales = [*Q_RANGE, points["Q_low"].min(), points["Q_high"].max()]
        smallest_x = (points[["x1", "x2"]].min(axis=1) * points["Q_low"] / points["Q"]).min()
        return load_pdf(name, (min(scales), max(scales)), min(X_MIN, 0.8 * smallest_x))

    @classmethod
    def of(cls, points: pd.DataFrame, pdf: PdfTable, settings: TheorySettings) -> Self:
        """The theory of these points; raises a KperpError where it cannot predict."""
        return cls(points, pdf, settings, cls.member_factors(points, pdf, settings))

    def at(self, rows: Array) -> Self:
        """The theory of some of the points."""
        points = self.points.iloc[rows].reset_index(drop=True)
        tables = {name: table[rows] for name, table in self.tables.items()}
        return replace(self, points=points, factors=self.factors[:, rows], tables=tables)

    @staticmethod
    @abstractmethod
    def member_factors(points: pd.DataFrame, pdf: Any, theory: TheorySettings) -> Array:
        """The factor on each point's kernel, for each member of a PdfTable or ShiftedPdf."""

    @abstractmethod
    def form(self, nodes: RadialNodes, quadrature: Quadrature | None) -> Form:
        """The kernels as a function of profiles at `nodes`: for training, or else at its best."""

    def warnings(self) -> list[str]:
        """What is suspicious about the points or the PDFs."""
        return []

    def shifted_factors(self, pdfs: ShiftedPdf) -> Array:
        """The factors of a fit's replicas."""
        return self.member_factors(self.points, pdfs, self.settings)

    def refined_shifts(self, first: ShiftedPdf, wanted: Array, replicas: Any) -> Array:
        """Shifts that give an Ensemble the `wanted` factors, as `first` does to first order."""
        return first.shifts

    def network_inputs(self, pid: int, x: Array, Q: Array) -> tuple[Array, Array]:
        """Where the network gives the profile of this quark."""
        return x, Q

    def tmds(self, replicas: Any) -> Tmds:
        """Those of an Ensemble."""
        return Tmds(replicas)

    def support(self, cuts: Cuts) -> Support:
        """Where these points constrain the TMDs."""
        return Support(self.points, cuts.qT_over_Q)
