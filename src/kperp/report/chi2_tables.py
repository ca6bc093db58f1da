"""The reported χ² by data set and by panel. In both tables the rows add up to the last."""

from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.chi2 import common_shifts, own_shifts, with_pdf_error
from kperp.analysis.fit import Fit
from kperp.analysis.verdict import quotes_pdf_error
from kperp.arrays import Array
from kperp.figures.published import map22_chi2, map22_total
from kperp.report.markup import MathText
from kperp.report.tables import Fixed, Listing

_WITH_PDF_ERROR = "χ²/N with PDF error"


def _fixed(value: float | None) -> Fixed | None:
    return None if value is None else Fixed(value)


def _penalties(fit: Fit) -> Array:
    """η² of every nuisance, in the order of `Inputs.nuisance_names`."""
    stored = fit.summary["nuisances"]
    return np.array([stored[name]["shift"] for name in fit.inputs.nuisance_names]) ** 2


def _normalisation(points: pd.DataFrame, fitted: float) -> Fixed | str:
    """The factor on one data set's theory, or the reason why it has no single one."""
    kinds = set(points.get("observable", ()))
    return "free" if kinds == {"normalised"} else "by target" if "ratio" in kinds else Fixed(fitted)


def by_dataset(fit: Fit) -> Listing:
    """Each data set's χ²/N, the penalties that none of them pays, and the total.

    A penalty is divided by all the points. Columns for which no row has a value are left out.
    """
    summary, theirs, points = fit.summary, map22_chi2(fit), fit.points
    widened = quotes_pdf_error(fit.provides)

    def row(name: str, entry: dict[str, Any], map22: float | None) -> dict[str, Any]:
        return {
            "data set": name,
            "fitted points": entry["points"],
            "χ²/N": Fixed(entry["chi2_per_point"]),
            _WITH_PDF_ERROR: Fixed(entry["chi2_per_point_with_pdf_error"]) if widened else None,
            "χ²/N of MAP22": _fixed(map22),
            "points beyond the cut": entry["points_beyond_cut"],
            "χ²/N beyond the cut": _fixed(entry["chi2_per_point_beyond_cut"]),
        }

    rows = []
    for name, entry in summary["datasets"].items():
        norm = _normalisation(points[points["dataset"] == name], entry["normalisation"])
        rows.append(row(name, entry, theirs.get(name)) | {"normalisation of the theory": norm})
    penalties = {"χ²/N": _penalties(fit)}
    if widened:
        theory, prediction = points[["unshifted", "prediction"]].to_numpy(float).T
        penalties[_WITH_PDF_ERROR] = with_pdf_error(fit.inputs, theory, prediction).shifts ** 2
    for name, shifts in common_shifts(fit.inputs).items():
        paid = {key: Fixed(of[shifts].sum() / summary["points"]) for key, of in penalties.items()}
        rows.append({"data set": name, **paid})
    rows.append(row("all data", summary, map22_total(fit)))
    used = [key for key in rows[0] if any(row.get(key) is not None for row in rows)]
    return {
        "title": "χ² of each data set",
        "rows": [{key: row.get(key) for key in used} for row in rows],
    }


def by_panel(fit: Fit) -> Listing:
    """Each panel's squared pulls, each data set's penalty, the other penalties, and the total."""

    def row(name: str, what: str, chi2: float, points: int | None = None) -> dict[str, Any]:
        per_point = Fixed(chi2 / points) if points else None
        return {
            "data set": name,
            "panel": what,
            "points": points,
            "χ²": Fixed(chi2),
            "χ²/N": per_point,
        }

    rows, penalties, summary = [], _penalties(fit), fit.summary
    fitted = fit.points[fit.points["fitted"]]
    for name, shifts in own_shifts(fit.inputs).items():
        for _, panel in fitted[fitted["dataset"] == name].groupby("panel"):
            process = fit.theory.setup.process(panel["process"].iloc[0])
            layout = process.axes(panel, fit.config.cuts)
            title = MathText(", ".join(filter(None, (*layout.title, layout.curve))))
            rows.append(row(name, title, (panel["pull"] ** 2).sum(), len(panel)))
        if shifts.size:
            rows.append(row(name, "penalty for its own shifts", penalties[shifts].sum()))
    for name, shifts in common_shifts(fit.inputs).items():
        rows.append(row(name, "", penalties[shifts].sum()))
    rows.append(row("all data", "", summary["chi2_per_point"] * len(fitted), len(fitted)))
    return {"title": "χ² of each panel", "rows": rows}
