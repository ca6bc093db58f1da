"""The scale μ_b at which a TMD is matched to the PDFs, and the flavours that are active there."""

from itertools import pairwise
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.numerics.quadrature import gauss, lagrange
from kperp.pdf.nodes import Q_of_variable, Q_variable
from kperp.pdf.table import ALL_PIDS, PdfTable
from kperp.theory.resummed.accuracy import Accuracy

B0 = 2 * np.exp(-np.euler_gamma)


def mu_b(b: ArrayLike, Q: ArrayLike, accuracy: Accuracy) -> Array:
    """The scale that falls from Q at b = 0, through b0/b, to μ0. Q may be infinite if b > 0.

        smooth:  μ_b² = μ0² + (1 − μ0²/Q²) b0² / (b² + b0²/Q²)
        map:     μ_b⁴ = μ0⁴ [1 − exp(−(bQ/b0)⁴)] / [1 − exp(−(bμ0/b0)⁴)]

    The second is the b* of MAP22 (arXiv:2206.07598), with b_max = b0/μ0.
    """
    length, Q, mu0 = np.asarray(b) / B0, np.asarray(Q, dtype=float), accuracy.mu0
    if accuracy.scale == "smooth":
        return np.sqrt(mu0**2 + (1 - (mu0 / Q) ** 2) / (length**2 + Q**-2.0))
    length = np.maximum(length, 1e-30)  # the ratio is 0/0 at b = 0
    return mu0 * (np.expm1(-((length * Q) ** 4)) / np.expm1(-((length * mu0) ** 4))) ** 0.25


def b_of_scale(mu: float, Q: Array, accuracy: Accuracy) -> Array:
    """The b at which μ_b falls to `mu` > μ0; about zero where Q ≤ `mu`."""
    low, high = np.full(Q.shape, 1e-8), np.full(Q.shape, 1e4)
    for _ in range(45):
        middle = np.sqrt(low * high)
        above = mu_b(middle, Q, accuracy) > mu
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return low


class ScaleNodes:
    """Nodes for `least` < μ_b < `most`, in GeV, with a polynomial in ln ln μ between `breaks`."""

    def __init__(
        self, least: float, most: float, masses: tuple[float, ...], fineness: int = 1
    ) -> None:
        # Sets turn the bottom on with a kink, which gets a piece of its own.
        breaks = (*masses, 1.4 * masses[-1])
        self.breaks = [mu for mu in breaks if least < mu < most]
        self._nodes = []
        for low, high in pairwise([least, *self.breaks, most]):
            start, end = Q_variable(np.array([low, high]))
            self._nodes.append(gauss(start, end, (3 + ceil(6 * (end - start))) * fineness)[0])
        self.mu = Q_of_variable(np.concatenate(self._nodes))
        ends = np.cumsum([0, *(len(nodes) for nodes in self._nodes)])
        self.pieces = [slice(start, end) for start, end in pairwise(ends)]

    def interpolation(self, mu: Array) -> Array:
        """The weights of the nodes, along a new last axis."""
        piece = np.searchsorted(self.breaks, mu, side="right")[..., None]
        parts = [
            (piece == index) * lagrange(nodes, Q_variable(mu))
            for index, nodes in enumerate(self._nodes)
        ]
        return np.concatenate(parts, axis=-1)


def active_flavours(mu: ArrayLike, masses: tuple[float, ...]) -> Array:
    """nf, which steps up at the masses of charm and bottom."""
    return np.asarray(3 + np.searchsorted(masses, mu, side="right"))


def check_table(pdf: PdfTable, accuracy: Accuracy) -> None:
    """Refuse a table that lacks heavy flavours, or does not reach μ0."""
    if pdf.pids != ALL_PIDS or not pdf.masses:
        raise KperpError(
            f"this table of {pdf.name} lacks charm and bottom; evolution needs the wide one "
            "(`load_wide_pdf`)"
        )
    low, high = pdf.Q_range
    if not low <= accuracy.mu0 < high:
        raise KperpError(
            f"μ0 = {accuracy.mu0:g} GeV is outside the table of {pdf.name}, which covers "
            f"{low:g} ≤ Q ≤ {high:g} GeV; no PDF is extrapolated, so choose a μ0 in that range"
        )
