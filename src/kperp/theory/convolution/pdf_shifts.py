"""Carries the PDF shifts that training fitted, as factors on H·G, into the PDFs themselves."""

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.pdf.shifts import ShiftedPdf, smallest_shifts
from kperp.theory.bins import bin_nodes
from kperp.theory.convolution.factors import panels, target_fraction
from kperp.theory.luminosity import ShiftedLuminosity

_REPLICAS_AT_ONCE = 128


def pdf_shifts(
    points: pd.DataFrame, theory: TheorySettings, first: ShiftedPdf, wanted: Array
) -> Array:
    """The smallest shifts that bring G/G(member 0) to `wanted`, starting from those of `first`."""
    pdf, members = first.table, first.members
    found, integrate = panels(points), theory.mass_bin == "integrate"
    luminosities = [
        ShiftedLuminosity(bin_nodes(panel, integrate), pdf, target_fraction(panel, theory))
        for panel, _ in found
    ]
    wanted = wanted[:, [rows[0] for _, rows in found]]

    def solve(rows: slice) -> Array:
        def miss(shifts: Array) -> tuple[Array, Array]:
            parts = zip(*(own(members[rows], shifts) for own in luminosities), strict=True)
            ratio, gradient = (np.stack(part, axis=1) for part in parts)
            return ratio / wanted[rows] - 1, gradient / wanted[rows, :, None]

        return smallest_shifts(miss, first.shifts[rows])

    starts = range(0, len(members), _REPLICAS_AT_ONCE)
    return np.concatenate([solve(slice(start, start + _REPLICAS_AT_ONCE)) for start in starts])
