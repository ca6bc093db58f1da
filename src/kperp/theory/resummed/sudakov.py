"""Evolution from μ_b to Q, and the hard factor."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from kperp.arrays import Array
from kperp.pdf.table import PdfTable
from kperp.theory.resummed import anomalous
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.scale import active_flavours, check_table

_NODES = 200  # between two thresholds; the integrals are then good to 1e-8


class Sudakov:
    """All that depends on α_s alone. Nothing is re-expanded in it.

    The conventions are those of Bacchetta et al., arXiv:1912.07550. Scales must lie in the table.
    """

    def __init__(self, pdf: PdfTable, accuracy: Accuracy) -> None:
        check_table(pdf, accuracy)
        self._pdf, self._loops = pdf, accuracy.loops
        low, high = pdf.Q_range
        edges = np.log([low, *(mass for mass in pdf.masses if low < mass < high), high])
        pieces = [self._piece(*ends) for ends in pairwise(edges)]
        knots = np.concatenate([edges[:1], *(piece.x[1:] for piece in pieces)])
        cubics = np.concatenate([piece.c for piece in pieces], axis=1)
        cusp, rest, self._boundary = (PPoly(part, knots) for part in np.moveaxis(cubics, -1, 0))
        self._cusp_integral, self._rest_integral = cusp.antiderivative(), rest.antiderivative()

    def factor(self, mu_b: Array, Q: Array) -> Array:
        """R = exp{K(μ_b) ln(Q/μ_b) + ∫_{μ_b}^Q dμ/μ [γ_F − γ_K ln(Q/μ)]}."""
        start, end = np.log(mu_b), np.log(Q)
        cusp = self._cusp_integral(end) - self._cusp_integral(start)
        rest = self._rest_integral(end) - self._rest_integral(start)
        return np.exp(self._boundary(start) * (end - start) + rest - cusp * end)

    def change_of_scale(self, Q: Array, mu: Array) -> Array:
        """f̃(μ, ζ) / f̃(Q, ζ) = exp ∫_Q^μ dμ'/μ' [γ_F − γ_K ln(Q/μ')], at ζ = Q²."""
        start, end = np.log(Q), np.log(mu)
        cusp = self._cusp_integral(end) - self._cusp_integral(start)
        return np.exp(self._rest_integral(end) - self._rest_integral(start) - cusp * start)

    def kernel(self, mu_b: Array, mu: Array) -> Array:
        """K(b, μ) = K(μ_b) − ∫_{μ_b}^μ γ_K dμ'/μ'."""
        start, end = np.log(mu_b), np.log(mu)
        return self._boundary(start) - self._cusp_integral(end) + self._cusp_integral(start)

    def hard(self, Q: Array, of_nf: Callable[[int], Sequence[float]] = anomalous.hard) -> Array:
        """H = 1 + a(Q) H1 + a(Q)² H2. `of_nf` gives H1 and H2, by default those of Drell-Yan."""
        a, nf = self._pdf.alpha_s(Q) / (4 * np.pi), active_flavours(Q, self._pdf.masses)
        series = [anomalous.series(of_nf(n), a, self._loops.matching) for n in (3, 4, 5)]
        return 1 + np.choose(nf - 3, series)

    def _piece(self, start: float, end: float) -> CubicSpline:
        """γ_K, γ_F + γ_K ln μ and K(μ_b), as functions of ln μ between two thresholds."""
        log = np.linspace(start, end, _NODES)
        # α_s may step at a threshold, so the ends are read a hair inside.
        a = self._pdf.alpha_s(np.exp(np.clip(log, start + 1e-12, end - 1e-12))) / (4 * np.pi)
        nf = int(active_flavours(np.exp((start + end) / 2), self._pdf.masses))
        gamma_K = anomalous.series(anomalous.gamma_K(nf), a, self._loops.cusp)
        gamma_F = anomalous.series(anomalous.gamma_F(nf), a, self._loops.evolution)
        K = anomalous.series(anomalous.collins_soper(nf), a, self._loops.evolution)
        return CubicSpline(log, np.stack([gamma_K, gamma_F + gamma_K * log, K], axis=-1))
