"""How shifted PDFs miss the factors H·G that training found."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from kperp.arrays import Array
from kperp.pdf.shifts import Search, ShiftedPdf
from kperp.theory.convolution.factors import panels, target_fraction
from kperp.theory.distribution import PDF
from kperp.theory.drell_yan.bins import bin_nodes
from kperp.theory.drell_yan.luminosity import ShiftedLuminosity
from kperp.theory.process import Misfit

if TYPE_CHECKING:
    from kperp.theory.theory import Theory

# The relative miss that costs as much as one standard deviation of the set. A tighter match is
# bought with wild shifts of the flavours that the data hardly see.
_TOLERANCE = 1e-2
# At most one standard deviation at first: sinh punishes a long step.
_SEARCH = Search(steps=30, first_step=1.0, about_start=False)


def luminosity_misfit(theory: "Theory", wanted: Array) -> Misfit:
    """The relative miss of each panel's G/G(member 0) from `wanted` (replicas, points)."""
    settings, of_panels = theory.settings, panels(theory.points)
    integrate = settings.mass_bin == "integrate"
    luminosities = [
        ShiftedLuminosity(bin_nodes(panel, integrate), theory.pdf, target_fraction(panel, settings))
        for panel, _ in of_panels
    ]
    goal = wanted[:, [rows[0] for _, rows in of_panels]]

    def misses(shifted: Mapping[str, ShiftedPdf]) -> tuple[Array, Mapping[str, Array]]:
        pdfs = shifted[PDF]
        parts = zip(*(panel(pdfs.members, pdfs.shifts) for panel in luminosities), strict=True)
        ratio, gradient = (np.stack(part, axis=1) for part in parts)
        return (ratio / goal - 1) / _TOLERANCE, {PDF: gradient / goal[..., None] / _TOLERANCE}

    return Misfit(misses, _SEARCH)
