"""Cross-sections from a finished fit, at kinematics that it may never have seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.data.checks import data_warnings
from kperp.data.points import load_kinematics
from kperp.theory.checks import check_theory
from kperp.theory.chi2 import profile_shifts
from kperp.theory.factors import factors, shifted_factors
from kperp.theory.inputs import kinematics
from kperp.theory.nuisances import Nuisances, nuisances

_SHOWN = ["qT", "Q_low", "Q_high", "sqrt_s", "y", "xF", "x1", "x2", "vetoed"]


@dataclass(frozen=True)
class Prediction:
    table: pd.DataFrame
    summary: dict[str, Any]


def _extended_nuisances(fit: Fit, points: pd.DataFrame, factor: Array) -> Nuisances:
    """The fit's nuisance basis, carried to `points`."""
    known = fit.inputs
    together = pd.concat([known.points, points.assign(fitted=False)], ignore_index=True)
    found = nuisances(together, np.hstack([known.factors, factor]), known.theory.pdf_eigenvectors)
    return Nuisances(found.names, found.basis[len(known.points) :])


def predict(fit: Fit, dataset: Dataset) -> Prediction:
    points = load_kinematics(dataset, fit.config.cuts)
    warnings = data_warnings(points) + check_theory(points, fit.inputs.pdf, fit.config.theory)
    factor = factors(points, fit.inputs.pdf, fit.config.theory)
    shifts = _extended_nuisances(fit, points, factor)
    qT, x1, x2, Q = kinematics(points)
    kernel = fit.kernel(qT, x1, x2, Q)
    replicas = shifted_factors(points, fit.pdfs, fit.config.theory) * kernel
    columns = shifts.of_pdf
    fitted = [fit.summary["nuisances"][shifts.names[index]]["shift"] for index in columns]
    central = factor[0] * kernel.mean(axis=0) * np.exp(shifts.basis[:, columns] @ fitted)
    table = points[_SHOWN].assign(
        beyond_cut=~points["fitted"] & ~points["vetoed"],
        supported=fit.supported(x1, qT, Q) & fit.supported(x2, qT, Q),
        **band(replicas)._asdict(),
        central=central,
    )
    summary = {
        "dataset": dataset.name,
        "rows": len(table),
        "outside_support": int((~table["supported"]).sum()),
        "vetoed": int(table["vetoed"].sum()),
        "warnings": warnings,
    }
    if (np.isfinite(points["value"]) & (points["sigma"] > 0)).any():
        table, scores = _compared(table, points, replicas, dataset.norm)
        summary |= scores
    return Prediction(table, summary)


def _compared(
    table: pd.DataFrame, points: pd.DataFrame, replicas: Array, norm: float
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The reported χ², with only this table's normalisation free, on its points inside the cut."""
    value, sigma = points["value"].to_numpy(), points["sigma"].to_numpy()
    measured = np.isfinite(value) & (sigma > 0)
    sigma = np.where(measured, sigma, np.nan)
    inside = measured & points["fitted"].to_numpy()
    beyond = measured & table["beyond_cut"].to_numpy()
    basis = np.full((len(value), 1), norm)
    found = profile_shifts(value, sigma, table["central"].to_numpy(), basis, inside)
    scores: dict[str, Any] = {
        "points": int(inside.sum()),
        "points_beyond_cut": int(beyond.sum()),
        "normalisation": float(found.scale[0]),
    }
    if inside.any():
        chi2 = np.sum(found.pulls[inside] ** 2) + found.shifts[0] ** 2
        scores["chi2_per_point"] = float(chi2 / inside.sum())
        own = replicas[:, inside]
        mean = own.mean(axis=0)
        # As a least-squares problem: the covariance itself is singular to rounding if σ is tiny.
        sources = np.r_[(own - mean) / np.sqrt(max(len(own) - 1, 1)), [norm * mean]]
        design = np.r_[(sources / sigma[inside]).T, np.eye(len(sources))]
        miss = np.r_[(value[inside] - mean) / sigma[inside], np.zeros(len(sources))]
        miss -= design @ np.linalg.lstsq(design, miss, rcond=0)[0]
        scores["chi2_per_point_with_band"] = float(miss @ miss / inside.sum())
    if beyond.any():
        scores["chi2_per_point_beyond_cut"] = float(np.mean(found.pulls[beyond] ** 2))
    return table.assign(value=value, sigma=sigma, pull=found.pulls), scores
