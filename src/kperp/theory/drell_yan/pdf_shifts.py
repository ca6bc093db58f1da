"""How far the cross-sections of shifted PDFs miss those that training fitted."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from kperp.arrays import Array
from kperp.pdf.shifts import Directions, Search, ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.theory.distribution import PDF, PROTON
from kperp.theory.drell_yan import members
from kperp.theory.drell_yan.bins import bin_nodes
from kperp.theory.drell_yan.learned import learned_on_nodes
from kperp.theory.drell_yan.luminosity import ShiftedLuminosity
from kperp.theory.measurements import Measurements
from kperp.theory.process import Misfit

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

# The miss, in errors of the data, that costs as much as one standard deviation of the set.
_TOLERANCE = 0.4
# Each step tabulates every replica, so the search is short, and stays near the first order.
_SEARCH = Search(steps=3, first_step=np.inf, about_start=True)


def cross_section_misfit(
    theory: "Theory",
    replicas: "Replicas",
    wanted: Array,
    rows: pd.DataFrame,
    observed: Callable[[Array], Array],
) -> Misfit:
    """The misses ln(prediction / wanted), whitened by the errors of the data.

    `wanted` holds each replica's ratios to the predictions of member 0. Those hardly depend on the
    flavour of the learned factor, so its mean over the labels serves, at a fifth of the cost.
    `observed` makes the theory's points from the cross-sections of `rows`.
    """
    common = theory.settings.model_copy(update={"flavours": False})
    tables = members.tabulation(rows, theory.pdf, common)
    learned = learned_on_nodes(replicas, tables.nodes, mean_of_labels=True)
    central = theory.members({})
    # A set without error members stays as it is.
    others = [name for name in tables.collinear_sets[1:] if theory.collinear[name].members > 1]

    def predictions(collinear: Mapping[str, PdfTable]) -> Array:
        return observed(tables.cross_sections(collinear[PDF], learned, collinear))

    goal, whiten, slopes = wanted * predictions(central), _whitening(theory), _Slopes(theory)
    of_others = {name: (Directions(theory.set_factors[name]).axes @ whiten).T for name in others}

    def misses(shifted: Mapping[str, ShiftedPdf]) -> tuple[Array, Mapping[str, Array]]:
        moved = {name: shifted[name].as_table() for name in (PDF, *others)}
        ratios = predictions(central | moved) / goal
        jacobians = {name: np.tile(of, (len(goal), 1, 1)) for name, of in of_others.items()}
        jacobians[PDF] = (slopes(shifted[PDF]) @ whiten).mT
        return np.log(np.maximum(ratios, 0.01)) @ whiten, jacobians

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
        # Only at a fixed target are the shifts large enough to change the slopes much, and most
        # in the narrow bins of a proton beam's invariant cross-sections.
        self._luminosities = []
        for rows in theory.points.groupby("panel").indices.values():
            panel = theory.points.iloc[rows[0]]
            if np.isnan(panel.y_low) and (panel.beam, panel.observable) == (PROTON, "invariant"):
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
