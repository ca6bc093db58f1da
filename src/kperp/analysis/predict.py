"""Cross-sections from a finished fit, at kinematics that it may never have seen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.data.checks import data_warnings
from kperp.data.points import EVOLVED_ONLY, load_kinematics
from kperp.theory.convolution.theory import kernel_arguments
from kperp.theory.measurements import Measurements, normalised_panels, with_relative_errors
from kperp.theory.targets import target_warnings

_SHOWN = ["qT", "Q_low", "Q_high", "sqrt_s", "y", "xF", "x1", "x2", "vetoed"]


@dataclass(frozen=True)
class Prediction:
    """A row for each point, and the χ² and warnings of all."""

    table: pd.DataFrame
    summary: dict[str, Any]


def predict(fit: Fit, dataset: Dataset, cuts: Cuts | None = None) -> Prediction:
    """Cross-sections from the fit's own TMDs, and their χ² where the table has values.

    Each replica predicts with its own TMDs. Their mean is the `central` prediction, of which the
    χ² is taken. The `cuts` are the fit's own unless given.
    """
    points = load_kinematics(dataset, cuts or fit.config.cuts, fit.config.evolved)
    warnings = data_warnings(points) + target_warnings(points, fit.config.theory)
    points = with_relative_errors(points)
    theory = fit.theory.of(points, fit.inputs.pdf, fit.config.theory)
    replicas = fit.tmds.cross_sections(theory)
    for panel in normalised_panels(points):
        replicas[:, panel] = _normalised(points[panel], replicas[:, panel])
    if normalised_panels(points):
        warnings.append(
            "The theory has no total cross-section, so a normalised spectrum is scaled to its "
            "values inside the qT cut, or else to a unit integral there"
        )
    if fit.config.evolved and (beyond := int((~points["fitted"] & ~points["vetoed"]).sum())):
        warnings.append(
            f"{beyond} point(s) lie beyond the qT cut. Resummation alone is not meant to hold "
            "there, and far beyond it can turn negative"
        )
    qT, x1, x2, Q = kernel_arguments(points)
    table = points[_SHOWN + [name for name in EVOLVED_ONLY if name in points]].assign(
        beyond_cut=~points["fitted"] & ~points["vetoed"],
        supported=fit.supported(x1, qT, Q) & fit.supported(x2, qT, Q),
        **band(replicas)._asdict(),
        central=replicas.mean(axis=0),
    )
    summary = {
        "dataset": dataset.name,
        "rows": len(table),
        "outside_support": int((~table["supported"]).sum()),
        "vetoed": int(table["vetoed"].sum()),
        "warnings": warnings + theory.warnings(),
    }
    if (np.isfinite(points["value"]) & (points["sigma"] > 0)).any():
        table, scores = _compared(table, points, replicas)
        summary |= scores
    return Prediction(table, summary)


def _normalised(panel: pd.DataFrame, spectra: Array) -> Array:
    inside = panel["fitted"].to_numpy() | (not panel["fitted"].any())
    value, sigma = panel["value"].to_numpy(), panel["sigma"].to_numpy()
    if (used := inside & np.isfinite(value) & (sigma > 0)).any():
        pulls = spectra[..., used] / sigma[used]
        scale = pulls @ (value / sigma)[used] / np.sum(pulls**2, axis=-1)
    else:
        scale = 1 / (spectra @ (inside * (panel["qT_high"] - panel["qT_low"]).to_numpy()))
    return np.asarray(spectra * np.asarray(scale)[..., None])


def _compared(
    table: pd.DataFrame, points: pd.DataFrame, replicas: Array
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The reported χ², with only this table's own nuisances, on its points inside the cut."""
    value, sigma = points["value"].to_numpy(), points["sigma"].to_numpy()
    measured = np.isfinite(value) & (sigma > 0)
    sigma = np.where(measured, sigma, np.nan)
    inside = measured & points["fitted"].to_numpy()
    beyond = measured & table["beyond_cut"].to_numpy()
    known, none = replace(Measurements.of(points), sigma=sigma), np.zeros((len(value), 0))
    found = known.profile(table["central"].to_numpy(), none, inside)
    scores: dict[str, Any] = {
        "points": int(inside.sum()),
        "points_beyond_cut": int(beyond.sum()),
        "normalisation": float(np.exp(known.sizes[0] * found.shifts[0])),
    }
    if inside.any():
        chi2 = np.sum(found.pulls[inside] ** 2) + found.shifts @ found.shifts
        scores["chi2_per_point"] = float(chi2 / inside.sum())
        own = replicas[:, inside]
        mean = own.mean(axis=0)
        # As a least-squares problem: the covariance itself is singular to rounding if σ is tiny.
        sources = np.r_[
            (own - mean) / np.sqrt(max(len(own) - 1, 1)), known.basis(none)[inside].T * mean
        ]
        design = np.r_[(sources / sigma[inside]).T, np.eye(len(sources))]
        miss = np.r_[(value[inside] - mean) / sigma[inside], np.zeros(len(sources))]
        miss -= design @ np.linalg.lstsq(design, miss, rcond=0)[0]
        scores["chi2_per_point_with_band"] = float(miss @ miss / inside.sum())
    if beyond.any():
        scores["chi2_per_point_beyond_cut"] = float(np.mean(found.pulls[beyond] ** 2))
    return table.assign(value=value, sigma=sigma, pull=found.pulls), scores
