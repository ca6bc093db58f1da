"""Cross-sections from a finished fit, at kinematics that it may never have seen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.data.columns import Use
from kperp.theory.measurements import Measurements, normalised_panels, with_relative_errors
from kperp.theory.points import all_points, point_warnings
from kperp.theory.theory import Theory


@dataclass(frozen=True)
class Prediction:
    """What a fit predicts for a table.

    Attributes:
        table: A row for each of the table's, in its order, with the band of the prediction.
        summary: The counts, the warnings and, where the table has values, the χ².
        replicas: Each replica's predictions, of shape (replicas, rows). Form ratios and
            covariances from these.
    """

    table: pd.DataFrame
    summary: dict[str, Any]
    replicas: Array


def predict(fit: Ensemble, dataset: Dataset, cuts: Cuts | None = None) -> Prediction:
    """Cross-sections from the fit's own TMDs, and their χ² where the table has values.

    Each replica predicts with its own TMDs. Their mean is the `central` prediction, of which the
    χ² is taken. The `cuts` are the fit's own unless given.
    """
    predictor = Predictor(fit, all_points(dataset, cuts or fit.config.cuts, fit.theory.setup))
    return predictor.prediction(predictor.values(fit))


class Predictor:
    """The rows of one table, checked and tabulated, for a fit and its variations to predict.

    Attributes:
        theory: That of the rows, under the fit's settings. It may have member 0's factors alone.
    """

    def __init__(self, fit: Ensemble, points: pd.DataFrame) -> None:
        """The points are those that `all_points` gives. Bad ones are refused before any work."""
        setup = fit.theory.setup
        self._fit, self._process = fit, setup.process(points["process"].iloc[0])
        if (measured := points["value"].notna() & points["error"].notna()).any():
            self._process.check_points(points[measured])
        self._warnings = point_warnings(points, setup) + self._process.ignored(points)
        self._points = with_relative_errors(points)
        self.theory = self._tabulated(fit.theory)
        self._theories = [self.theory]

    def values(self, replicas: Ensemble) -> Array:
        """The predictions of these replicas by their own theory, of shape (replicas, rows)."""
        values = self._theory_like(replicas.theory).predict(replicas)
        for panel in normalised_panels(self._points):
            values[:, panel] = _normalised(self._points[panel], values[:, panel])
        return values

    def prediction(self, values: Array) -> Prediction:
        """The table and the summary of an ensemble's predictions (members, rows)."""
        points = self._points
        table = points[[*self.theory.columns(Use.SHOWN), "vetoed"]].assign(
            beyond_cut=~points["fitted"] & ~points["vetoed"],
            supported=_supported(self._fit, self.theory),
            **band(values)._asdict(),
            central=values.mean(axis=0),
        )
        summary = {
            "dataset": points["dataset"].iloc[0],
            "rows": len(table),
            "outside_support": int((~table["supported"]).sum()),
            "vetoed": int(table["vetoed"].sum()),
            "warnings": self._warnings + self._caveats(table) + self.theory.warnings(),
        }
        if (np.isfinite(points["value"]) & (points["sigma"] > 0)).any():
            table, scores = _compared(table, points, values)
            summary |= scores
        return Prediction(table, summary, values)

    def _theory_like(self, fitted: Theory) -> Theory:
        """The rows under the settings and collinear sets of `fitted`; variations often share it."""
        for theory in self._theories:
            if (theory.settings, theory.collinear) == (fitted.settings, fitted.collinear):
                return theory
        self._theories.append(self._tabulated(fitted))
        return self._theories[-1]

    def _tabulated(self, fitted: Theory) -> Theory:
        by_factors = fitted.setup.process(self._process.name).predicts_by_factors
        collinear = fitted.collinear if by_factors else fitted.members({})
        theory = Theory.of(self._points, collinear, fitted.settings)
        return replace(theory, collinear=fitted.collinear)

    def _caveats(self, table: pd.DataFrame) -> list[str]:
        caveats = []
        if normalised_panels(self._points):
            caveats.append(
                "The theory has no total cross-section, so a normalised spectrum is scaled to its "
                "values inside the qT cut, or else to a unit integral there"
            )
        if self._process.beyond_cut and (beyond := int(table["beyond_cut"].sum())):
            caveats.append(
                f"{beyond} point(s) lie beyond the qT cut, and far beyond it a prediction can turn "
                f"negative. {self._process.beyond_cut}"
            )
        return caveats


def _supported(fit: Ensemble, theory: Theory) -> Array:
    """Whether all that each point probes, in both hadrons, lies in the fit's support."""
    supported = np.ones(len(theory.points), bool)
    for (hadron, _), probes in theory.probes.groupby(["hadron", "leg"]):
        for end in ("x", "x_near"):
            where = probes[end], probes["k"], probes["Q"]
            supported[probes.index] &= fit.supported(*where, hadron=hadron)
    return supported


def _normalised(panel: pd.DataFrame, spectra: Array) -> Array:
    """Scale each replica's spectrum to the values inside the cut, or else to a unit integral."""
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
    measurements = replace(Measurements.of(points), sigma=sigma)
    no_basis = np.zeros((len(value), 0))
    profiled = measurements.profile(table["central"].to_numpy(), no_basis, inside)
    scores: dict[str, Any] = {
        "points": int(inside.sum()),
        "points_beyond_cut": int(beyond.sum()),
        "normalisation": float(np.exp(measurements.sizes[0] * profiled.shifts[0])),
    }
    if inside.any():
        chi2 = np.sum(profiled.pulls[inside] ** 2) + profiled.shifts @ profiled.shifts
        scores["chi2_per_point"] = float(chi2 / inside.sum())
        predicted = replicas[:, inside]
        mean = predicted.mean(axis=0)
        # As a least-squares problem: the covariance itself is singular to rounding if σ is tiny.
        sources = np.r_[
            (predicted - mean) / np.sqrt(max(len(predicted) - 1, 1)),
            measurements.basis(no_basis)[inside].T * mean,
        ]
        design = np.r_[(sources / sigma[inside]).T, np.eye(len(sources))]
        miss = np.r_[(value[inside] - mean) / sigma[inside], np.zeros(len(sources))]
        miss -= design @ np.linalg.lstsq(design, miss, rcond=0)[0]
        scores["chi2_per_point_with_band"] = float(miss @ miss / inside.sum())
    if beyond.any():
        scores["chi2_per_point_beyond_cut"] = float(np.mean(profiled.pulls[beyond] ** 2))
    return table.assign(value=value, sigma=sigma, pull=profiled.pulls), scores
