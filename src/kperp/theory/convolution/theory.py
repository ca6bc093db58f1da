"""The paper's theory, behind the interface."""

from typing import Any

import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.config.training import Quadrature
from kperp.pdf.shifts import ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.theory.bilinear import Bilinear, one_term
from kperp.theory.convolution import checks, factors, pdf_shifts
from kperp.theory.convolution.quadrature import convolution_matrices, momentum_nodes
from kperp.theory.interface import Theory
from kperp.theory.radial import RadialNodes


def kernel_arguments(points: pd.DataFrame) -> tuple[Array, Array, Array, Array]:
    """The qT, x1, x2 and Q of each point."""
    qT, x1, x2, Q = points[["qT", "x1", "x2", "Q"]].to_numpy(float).T
    return qT, x1, x2, Q


def convolution(
    nodes: RadialNodes, quadrature: Quadrature | None, qT: Array, x1: Array, x2: Array, Q: Array
) -> Bilinear:
    """S(qT) = ∫ d²k s(x1, k; Q) s(x2, |qT − k|; Q), after Fernando and Keller."""
    radii, to_points = momentum_nodes(qT, exact=quadrature is None)
    matrices = convolution_matrices(nodes, radii, quadrature or Quadrature())
    return one_term(x1, x2, Q, matrices, to_points)


class ConvolutionTheory(Theory, name="convolution"):
    """E d³σ/d³q = H · G · S(qT; x1, x2, Q), with no evolution."""

    has_kernels = True

    @staticmethod
    def member_factors(points: pd.DataFrame, pdf: PdfTable, theory: TheorySettings) -> Array:
        """H·G in pb, with G = (8πα²/9) (ħc)² ∫ dQ L/Q³ (docs/method.md)."""
        return checks.checked_factors(points, pdf, theory)

    def form(self, nodes: RadialNodes, quadrature: Quadrature | None) -> Bilinear:
        """S = ∫ d²k s(x1, k) s(x2, |qT − k|), as in Fernando and Keller."""
        return convolution(nodes, quadrature, *kernel_arguments(self.points))

    def warnings(self) -> list[str]:
        return checks.factor_warnings(self.points, self.pdf, self.factors)

    def shifted_factors(self, pdfs: ShiftedPdf) -> Array:
        return factors.shifted_factors(self.points, pdfs, self.settings)

    def refined_shifts(self, first: ShiftedPdf, wanted: Array, replicas: Any) -> Array:
        """Shifts whose H·G is the `wanted` one, which no profile affects."""
        return pdf_shifts.pdf_shifts(self.points, self.settings, first, wanted / self.factors[0])
