"""How far the cross-sections of shifted PDFs miss those that training fitted."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import solve_triangular

from kperp.arrays import Array
from kperp.pdf.shifts import Directions, Search, ShiftedPdf
from kperp.theory.distribution import PDF, PROTON
from kperp.theory.drell_yan import members
from kperp.theory.drell_yan.bins import bin_nodes
from kperp.theory.drell_yan.luminosity import ShiftedLuminosity
from kperp.theory.measurements import Measurements
from kperp.theory.process import Misfit
from kperp.theory.tabulated_process import learned_factor

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

# The miss, in errors of the data, that costs as much as one standard deviation of the set.
_TOLERANCE = 0.4
# Each step tabulates every replica, so the search is short, and stays near the first order.
_SEARCH = Search(steps=3, first_step=np.inf, about_start=True)


def cross_section_misfit(theory: "Theory", replicas: "Replicas", wanted: Array) -> Misfit:
    """The misses ln(prediction / wanted), whitened by the errors of the data.

    `wanted` holds each replica's ratios to the predictions of member 0. Those hardly depend on the
    flavour of the learned factor, so its mean over the labels serves, at a fifth of the cost.
    """
    common = theory.settings.model_copy(update={"flavours": False})
    tables = members.tabulation(theory.points, theory.pdf, common)
    factor, nodes = learned_factor(replicas, PROTON), tables.nodes
    labels = np.unique(replicas.distribution(PROTON).domain.grid.label)
    beam, target = (
        np.mean([factor.on_grid(label, x, nodes.Q) for label in labels], axis=0)
        for x in (nodes.x1, nodes.x2)
    )
    learned = beam * target
    goal = wanted * tables.cross_sections(theory.pdf.member(0), learned)
    whiten, slopes = _whitening(theory), _Slopes(theory)

    def misses(shifted: Mapping[str, ShiftedPdf]) -> tuple[Array, Mapping[str, Array]]:
        ratios = tables.cross_sections(shifted[PDF].as_table(), learned) / goal
        return np.log(np.maximum(ratios, 0.01)) @ whiten, {PDF: (slopes(shifted[PDF]) @ whiten).mT}

    return Misfit(misses, _SEARCH)


def _whitening(theory: "Theory") -> Array:
    """The matrix that takes relative misses of the points to misses in units of the tolerance."""
    measured = Measurements.of(theory.points)
    shared = measured.pattern * np.minimum(measured.sizes, np.where(measured.free, 1, 0.005))
    uncorrelated = np.minimum(measured.sigma / theory.factors[0], 0.1)
    lower = np.linalg.cholesky(np.diag(uncorrelated**2) + shared @ shared.T) * _TOLERANCE
    return np.asarray(solve_triangular(lower, np.eye(len(lower)), lower=True).T)


class _Slopes:
    """An estimate of ∂ ln(prediction) / ∂ shifts, of shape (replicas, shifts, points)."""

    def __init__(self, theory: "Theory") -> None:
        self._at_centre = Directions(theory.factors).axes
        # Only at a fixed target are the shifts large enough to change the slopes much.
        self._luminosities = []
        for rows in theory.points.groupby("panel").indices.values():
            if np.isnan((panel := theory.points.iloc[rows[0]]).y_low):
                z_over_a = panel.z_over_a if theory.settings.target == "isospin" else 1
                nodes = bin_nodes(panel, integrate=False)
                self._luminosities.append((rows, ShiftedLuminosity(nodes, theory.pdf, z_over_a)))

    def __call__(self, pdfs: ShiftedPdf) -> Array:
        slopes = np.tile(self._at_centre, (len(pdfs.members), 1, 1))
        with_centre = np.r_[0, pdfs.members], np.r_[0 * pdfs.shifts[:1], pdfs.shifts]
        for rows, luminosity in self._luminosities:
            ratio, gradient = luminosity(*with_centre)
            relative = gradient / np.maximum(ratio, 0.01)[:, None]
            slopes[:, :, rows] += (relative[1:] - relative[0])[..., None]
        return slopes
