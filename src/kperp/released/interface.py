"""`kperp.theory.interface`: a user's own `Theory`, which kperp runs as a Process."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.config.training import Quadrature
from kperp.features import POINT_KERNELS
from kperp.numerics.radial import RadialNodes
from kperp.pdf.shifts import ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.theory import theory as current
from kperp.theory.convolution.process import FixedTargetRows, replica_kernels
from kperp.theory.distribution import LIGHT_QUARKS, PDF
from kperp.theory.form import Form
from kperp.theory.process import Tables
from kperp.theory.replicas import Replicas

FLAVOURS = LIGHT_QUARKS


@dataclass(frozen=True, eq=False)
class Theory(ABC):
    """A theory of fixed-target points: PDF member m predicts factors[m] × the kernel of `form`.

    `class Mine(Theory, name="mine")` becomes `theory.implementation: mine`.
    """

    points: pd.DataFrame
    pdf: PdfTable
    settings: TheorySettings
    factors: Array  # (PDF members, points)
    tables: dict[str, Array] = field(default_factory=dict)

    # Whether each point has one kernel S(qT; x1, x2, Q), which Stage I can then learn.
    has_kernels: ClassVar[bool] = False

    def __init_subclass__(cls, name: str) -> None:
        provides = frozenset({POINT_KERNELS} if cls.has_kernels else ())
        attributes = {"__module__": cls.__module__, "released": cls, "provides": provides}
        type(cls.__qualname__, (_ReleasedProcess,), attributes, name=name)

    @classmethod
    def of(cls, points: pd.DataFrame, pdf: PdfTable, settings: TheorySettings) -> "Theory":
        """The theory of these points; raises a KperpError where it cannot predict."""
        return cls(points, pdf, settings, cls.member_factors(points, pdf, settings))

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

    def network_inputs(self, pid: int, x: Array, Q: Array) -> tuple[Array, Array]:
        """Where the network gives the profile of this quark."""
        return x, Q


class _ReleasedProcess(FixedTargetRows):
    """The Process of one subclass of `Theory`. It is used only if the settings name it."""

    released: ClassVar[type[Theory]]

    @classmethod
    def suits(cls, settings: TheorySettings) -> bool:
        return super().suits(settings) and cls.answers_to(settings.implementation or "")

    def tabulate(self, points: pd.DataFrame, collinear: Mapping[str, PdfTable]) -> Tables:
        made = self.released.of(points, collinear[PDF], self.settings)
        return Tables({PDF: made.factors}, made.tables)

    def form(
        self, theory: current.Theory, nodes: RadialNodes, quadrature: Quadrature | None
    ) -> Form:
        return self._of(theory).form(nodes, quadrature)

    def predict(self, theory: current.Theory, replicas: Replicas) -> Array:
        return self._of(theory).shifted_factors(replicas.pdfs) * replica_kernels(theory, replicas)

    def warnings(self, theory: current.Theory) -> list[str]:
        return self._of(theory).warnings()

    def _of(self, theory: current.Theory) -> Theory:
        tables = dict(theory.tables.get(self.name, {}))
        return self.released(theory.points, theory.pdf, theory.settings, theory.factors, tables)
