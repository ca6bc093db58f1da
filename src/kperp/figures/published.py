"""The built-in tables of other groups' results."""

from typing import NamedTuple

import pandas as pd

from kperp.analysis.fit import Fit
from kperp.features import COLLINS_SOPER
from kperp.figures.curves import CITE, remarks
from kperp.io.text import read_text
from kperp.resources import DATA

NOT_LIKE_FOR_LIKE = (
    "MAP22's χ² is not like for like. That fit also describes SIDIS data and uses other PDFs. It "
    "adds 0.6 of their error to each point, as only the second of this fit's χ² does. Some of its "
    "tables differ in their lepton definition, cuts or normalisation. Here each normalised "
    "spectrum has a free normalisation, and the penalty for the PDF shifts is in the total alone."
)


class Published(NamedTuple):
    """A table, with the citations and the caveats of its comments."""

    rows: pd.DataFrame
    citations: list[str]
    notes: list[str]


def published(name: str) -> Published:
    """A table of `data/comparison`."""
    path = DATA / "comparison" / f"{name}.csv"
    lines = read_text(path).split("\n")
    return Published(
        pd.read_csv(path, comment="#"), remarks(lines, CITE), remarks(lines, "# Note:")
    )


def map22_chi2(fit: Fit) -> dict[str, float]:
    """MAP22's χ²/N on those of the fit's data sets that are the same built-in points."""
    if fit.config.pseudo or COLLINS_SOPER not in fit.provides:
        return {}
    built_in = {dataset.name for dataset in fit.config.datasets if dataset.file is None}
    ours = {name: entry["points"] for name, entry in fit.summary["datasets"].items()}
    return {
        row.dataset: row.chi2_per_point
        for row in published("MAP22_chi2").rows.itertuples()
        if row.dataset in built_in and ours.get(row.dataset) == row.points
    }


def map22_total(fit: Fit) -> float | None:
    """MAP22's χ²/N on all of this fit's points, or None unless it fitted them all."""
    theirs, ours = map22_chi2(fit), fit.summary["datasets"]
    if len(theirs) < len(ours):
        return None
    return float(sum(theirs[name] * ours[name]["points"] for name in ours) / fit.summary["points"])
