"""Two fits side by side: their χ², and how far apart their profiles lie."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import Band, band
from kperp.analysis.verdict import describe_chi2
from kperp.arrays import Array
from kperp.io.csv_tables import write_csv

_CELLS = 14
_CHI2 = ("points", "chi2_per_point", "points_beyond_cut", "chi2_per_point_beyond_cut")
_OVERALL = ["points", "rms", "within_one", "largest", "x", "k", "Q"]


def distance(first: Band, second: Band) -> Array:
    """The difference of the means over the bands' half-widths in quadrature; NaN if that is 0."""
    sigma = np.hypot(first.high - first.low, second.high - second.low) / 2
    return np.asarray((first.mean - second.mean) / np.where(sigma > 0, sigma, np.nan))


@dataclass(frozen=True, eq=False)
class Comparison:
    fits: tuple[Fit, Fit]
    chi2: pd.DataFrame  # a row for each fit's total, then for each of its data sets
    distances: pd.DataFrame  # a row for each (x, k, Q) of the common support

    @property
    def overall(self) -> dict[str, Any] | None:
        """The distances in a few numbers, with the place of the largest; None if there are none."""
        known = self.distances.dropna(subset="distance")
        if known.empty:
            return None
        sizes = known["distance"].abs()
        return {
            "points": len(known),
            "rms": float(np.sqrt(np.mean(sizes**2))),
            "within_one": float(np.mean(sizes <= 1)),
            "largest": float(sizes.max()),
            **known.loc[sizes.idxmax(), ["x", "k", "Q"]].to_dict(),
        }

    def write(self, folder: Path) -> None:
        write_csv(folder / "chi2.csv", self.chi2)
        write_csv(folder / "distances.csv", self.distances)
        rows = [overall] if (overall := self.overall) else []
        write_csv(folder / "overall.csv", pd.DataFrame(rows, columns=_OVERALL))

    def __str__(self) -> str:
        lines = []
        for fit, (name, rows) in zip(self.fits, self.chi2.groupby("fit"), strict=True):
            lines.append(f"{name}: {fit.outdir} (preset {fit.config.preset}, {len(fit)} replicas)")
            for row in rows.to_dict("records"):
                lines.append(f"  {row['dataset'] or 'all data'}: {describe_chi2(row)}")
        return "\n".join([*lines, self._verdict()])

    def _verdict(self) -> str:
        if self.distances.empty:
            return "The fits have no common support, so there is no distance between them."
        if (overall := self.overall) is None:
            return "The bands have no width, so there is no distance in units of them."
        return (
            "Distance between the profiles in units of their bands, over their common support:\n"
            "  RMS {rms:.2f}; within 1 at {within_one:.0%} of {points} points; largest "
            "{largest:.2f}, at x = {x:.3g}, k = {k:.2g} GeV, Q = {Q:.3g} GeV".format(**overall)
        )


def compare(first: Fit, second: Fit) -> Comparison:
    fits = (first, second)
    chi2 = pd.DataFrame(
        {"fit": name, "folder": str(fit.outdir), "dataset": dataset}
        | {key: entry[key] for key in _CHI2}
        for name, fit in zip("AB", fits, strict=True)
        for dataset, entry in {"": fit.summary, **fit.summary["datasets"]}.items()
    )
    x, k, Q = _common_support(first, second)
    bands = [band(fit.profile(x, k, Q)) for fit in fits]
    columns = {
        f"{key}_{name}": values
        for name, own in zip("AB", bands, strict=True)
        for key, values in own._asdict().items()
    }
    distances = pd.DataFrame({"x": x, "k": k, "Q": Q, **columns, "distance": distance(*bands)})
    return Comparison(fits, chi2, distances)


def _common_support(*fits: Fit) -> tuple[Array, Array, Array]:
    """The cell centres of an even grid in (x, k, Q) that every fit supports."""
    low = np.max([fit.support.outline.min(axis=0) for fit in fits], axis=0)
    high = np.min([fit.support.outline.max(axis=0) for fit in fits], axis=0)
    centres = (np.arange(_CELLS) + 0.5) / _CELLS
    x, Q = (low + centres[:, None] * (high - low)).T
    k = centres * min(fit.support.k_limit(high[1]) for fit in fits)
    x, k, Q = np.meshgrid(x, k, Q, indexing="ij")
    inside = np.all([fit.supported(x, k, Q) for fit in fits], axis=0)
    return x[inside], k[inside], Q[inside]
