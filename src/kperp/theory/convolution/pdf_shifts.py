"""Carries the PDF shifts that training fitted, as factors on H·G, into the PDFs themselves."""

from typing import Any

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.pdf.shifts import Directions, ShiftedPdf, smallest_shifts
from kperp.pdf.table import PdfTable
from kperp.theory.bins import bin_nodes
from kperp.theory.convolution.factors import panels, target_fraction
from kperp.theory.luminosity import CHARGES_SQUARED, flavour_weights

_REPLICAS_AT_ONCE = 128


class _Luminosity:
    """A panel's G over that of member 0, as a function of the shifts."""

    def __init__(self, panel: Any, pdf: PdfTable, theory: TheorySettings) -> None:
        nodes = bin_nodes(panel, theory.mass_bin == "integrate")
        x = np.minimum([nodes.x1, nodes.x2], 1)
        values = np.stack([pdf.xf(pid, x, nodes.Q) for pid in CHARGES_SQUARED], axis=2)
        self._directions = Directions(values)  # (members, beam or target, flavours, nodes)
        self._flavours = flavour_weights(target_fraction(panel, theory))
        central = np.sum(values[0, 0] * (self._flavours @ values[0, 1]), axis=0)
        self._weights = nodes.weights / (central @ nodes.weights)

    def __call__(self, members: Array, shifts: Array) -> tuple[Array, Array]:
        """The ratio (replicas,) and its gradient (replicas, c)."""
        moved, axes = self._directions.moved(members, shifts), self._directions.axes
        partners = np.stack([self._flavours @ moved[:, 1], self._flavours.T @ moved[:, 0]], axis=1)
        partners *= self._weights
        slopes = (partners * self._directions.slope(moved)).reshape(len(moved), -1)
        return np.sum(partners * moved, axis=(1, 2, 3)) / 2, slopes @ axes.reshape(len(axes), -1).T


def pdf_shifts(
    points: pd.DataFrame, theory: TheorySettings, first: ShiftedPdf, wanted: Array
) -> Array:
    """The smallest shifts that bring G/G(member 0) to `wanted`, starting from those of `first`."""
    pdf, members = first.table, first.members
    found = panels(points)
    luminosities = [_Luminosity(panel, pdf, theory) for panel, _ in found]
    wanted = wanted[:, [rows[0] for _, rows in found]]

    def solve(rows: slice) -> Array:
        def miss(shifts: Array) -> tuple[Array, Array]:
            parts = zip(*(own(members[rows], shifts) for own in luminosities), strict=True)
            ratio, gradient = (np.stack(part, axis=1) for part in parts)
            return ratio / wanted[rows] - 1, gradient / wanted[rows, :, None]

        return smallest_shifts(miss, first.shifts[rows])

    starts = range(0, len(members), _REPLICAS_AT_ONCE)
    return np.concatenate([solve(slice(start, start + _REPLICAS_AT_ONCE)) for start in starts])
