"""Carries the PDF shifts that training fitted, as factors on the points, into the PDFs."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from kperp.arrays import Array
from kperp.pdf.shifts import Directions, ShiftedPdf
from kperp.theory.bins import bin_nodes
from kperp.theory.luminosity import ShiftedLuminosity
from kperp.theory.measurements import Measurements
from kperp.theory.resummed import members

# The miss, in errors of the data, that costs as much as one standard deviation of the set.
_TOLERANCE = 0.4
_STEPS = 3


class _Misses:
    """ln(prediction / wanted) of shifted PDFs, in tolerances, and an estimate of its Jacobian."""

    def __init__(self, theory: Any) -> None:
        points, pdf = theory.points, theory.pdf
        common = theory.settings.model_copy(update={"flavours": False})
        self.tables = members.tabulation(points, pdf, common)
        self.central = replace(pdf, values=pdf.values[:1])
        measured = Measurements.of(points)
        shared = measured.pattern * np.minimum(measured.sizes, np.where(measured.free, 1, 0.005))
        own = np.minimum(measured.sigma / theory.factors[0], 0.1)
        lower = np.linalg.cholesky(np.diag(own**2) + shared @ shared.T) * _TOLERANCE
        self.whiten = solve_triangular(lower, np.eye(len(own)), lower=True).T
        self._slopes = Directions(theory.factors).axes
        # Only at a fixed target are the shifts large enough to change the slopes much.
        self._luminosities = []
        for rows in points.groupby("panel").indices.values():
            if np.isnan((panel := points.iloc[rows[0]]).y_low):
                z_over_a = panel.z_over_a if common.target == "isospin" else 1
                own = ShiftedLuminosity(bin_nodes(panel, integrate=False), pdf, z_over_a)
                self._luminosities.append((rows, own))

    def jacobian(self, pdfs: ShiftedPdf) -> Array:
        """Of shape (replicas, shifts, points)."""
        slopes = np.tile(self._slopes, (len(pdfs.members), 1, 1))
        for rows, luminosity in self._luminosities:
            ratio, gradient = luminosity(
                np.r_[0, pdfs.members], np.r_[0 * pdfs.shifts[:1], pdfs.shifts]
            )
            relative = gradient / np.maximum(ratio, 0.01)[:, None]
            slopes[:, :, rows] += (relative[1:] - relative[0])[..., None]
        return np.asarray(slopes @ self.whiten)

    def __call__(self, pdfs: ShiftedPdf, learned: Array, wanted: Array) -> Array:
        [(_, table)] = members.shifted_tables(pdfs)
        found = self.tables.cross_sections(table, learned)
        return np.asarray(np.log(np.maximum(found / wanted, 0.01)) @ self.whiten)


def pdf_shifts(theory: Any, first: ShiftedPdf, wanted: Array, tmds: Any) -> Array:
    """Shifts near those of `first` with which each replica's TMDs give what training gave.

    `wanted` is their ratio to the predictions of member 0. Each replica takes its own steps.
    """
    misses, found = _Misses(theory), []
    for start in range(0, len(wanted), members.REPLICAS_AT_ONCE):
        rows = slice(start, start + members.REPLICAS_AT_ONCE)
        learned = tmds.common_factor(rows, misses.tables.nodes)
        central = misses.tables.cross_sections(misses.central, learned)
        found.append(_solve(misses, first[rows], learned, wanted[rows] * central))
    return np.concatenate(found)


def _solve(misses: _Misses, first: ShiftedPdf, learned: Array, wanted: Array) -> Array:
    def cost(shifts: Array, miss: Array) -> Array:
        return np.asarray(np.sum(miss**2, axis=1) + np.sum((shifts - first.shifts) ** 2, axis=1))

    shifts, miss, reach = first.shifts, misses(first, learned, wanted), np.ones((len(wanted), 1))
    for _ in range(_STEPS):
        slopes = misses.jacobian(replace(first, shifts=shifts))
        gradient = np.vecdot(slopes, miss[:, None]) + shifts - first.shifts
        step = np.linalg.solve(slopes @ slopes.mT + np.eye(shifts.shape[1]), gradient[..., None])
        trial = shifts - reach * step[..., 0]
        new = misses(replace(first, shifts=trial), learned, wanted)
        better = (cost(trial, new) < cost(shifts, miss))[:, None]
        shifts, miss = np.where(better, trial, shifts), np.where(better, new, miss)
        reach = np.where(better, reach, reach / 3)
    return shifts
