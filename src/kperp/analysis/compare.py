"""Two fits side by side: their χ², and how far apart their profiles, TMDs and kernels lie."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import Band, band
from kperp.analysis.verdict import describe_chi2
from kperp.arrays import Array
from kperp.features import COLLINS_SOPER, FACTORISED_TMDS
from kperp.io.csv_tables import write_csv
from kperp.models.collins_soper import REFERENCE_SCALE
from kperp.theory.distribution import LIGHT_QUARKS

_CELLS = 14
# The quarks that have profiles of their own in an evolved fit.
_PIDS = (2, 1, -2, -1)
_CHI2 = ("points", "chi2_per_point", "points_beyond_cut", "chi2_per_point_beyond_cut")
# The b in GeV⁻¹ at which Collins-Soper kernels are compared, and the range that is summarised.
_B, _CONSTRAINED_B = np.arange(1, 51) / 10, (1, 3)
_OVERALL = ["points", "rms", "within_one", "largest", "x", "k", "Q"]


def distance(first: Band, second: Band) -> Array:
    """The difference of the means over the bands' half-widths in quadrature; NaN if that is 0."""
    sigma = np.hypot(first.high - first.low, second.high - second.low) / 2
    return np.asarray((first.mean - second.mean) / np.where(sigma > 0, sigma, np.nan))


def compared_values(fit: Fit, pid: int | None, x: ArrayLike, k: Array, Q: ArrayLike) -> Array:
    """Each replica's TMD of a quark, or with no `pid` its profile."""
    return fit.tmd(pid, x, k, Q) if pid else fit.profile(x, k, Q)


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` finds."""

    fits: tuple[Fit, Fit]
    pids: tuple[int | None, ...]  # the quarks whose TMDs are compared, or None for the profile
    chi2: pd.DataFrame  # a row for each fit's total, then for each of its data sets
    distances: pd.DataFrame  # a row for each of them and each (x, k, Q) of the common support
    collins_soper: pd.DataFrame | None = None  # a row for each b, if both fits have that kernel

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
            **known.filter(["x", "k", "Q", "flavour"]).loc[sizes.idxmax()].to_dict(),
        }

    def write(self, folder: Path) -> None:
        write_csv(folder / "chi2.csv", self.chi2)
        write_csv(folder / "distances.csv", self.distances)
        rows = [overall] if (overall := self.overall) else []
        write_csv(folder / "overall.csv", pd.DataFrame(rows, columns=None if rows else _OVERALL))
        if self.collins_soper is None:
            # That of an earlier comparison would pass for this one's.
            (folder / "collins_soper.csv").unlink(missing_ok=True)
        else:
            write_csv(folder / "collins_soper.csv", self.collins_soper)

    def __str__(self) -> str:
        lines = []
        for fit, (name, rows) in zip(self.fits, self.chi2.groupby("fit"), strict=True):
            lines.append(f"{name}: {fit.outdir} (preset {fit.config.preset}, {len(fit)} replicas)")
            for row in rows.to_dict("records"):
                lines.append(f"  {row['dataset'] or 'all data'}: {describe_chi2(row)}")
        if len({FACTORISED_TMDS in fit.provides for fit in self.fits}) > 1:
            lines.append(
                "Only one fit is evolved. Their TMDs are defined differently, so the distance is "
                "a qualitative guide, and there is no second Collins-Soper kernel to compare."
            )
        return "\n".join([*lines, self._verdict(), *self._kernel_verdict()])

    def _kernel_verdict(self) -> list[str]:
        if self.collins_soper is None:
            return []
        rows = self.collins_soper[self.collins_soper["b"].between(*_CONSTRAINED_B)]
        if (sizes := rows["distance"].abs().dropna()).empty:
            return ["The Collins-Soper kernels' bands have no width, so they have no distance."]
        return [
            f"Distance between the Collins-Soper kernels K(b, {REFERENCE_SCALE:g} GeV), for "
            f"{_CONSTRAINED_B[0]} ≤ b ≤ {_CONSTRAINED_B[1]} GeV⁻¹:",
            f"  RMS {np.sqrt(np.mean(sizes**2)):.2f}; largest {sizes.max():.2f}, at "
            "b = {b:g} GeV⁻¹, where K is {mean_A:.3f} in A and {mean_B:.3f} in B".format(
                **rows.loc[sizes.idxmax()]
            ),
        ]

    def _verdict(self) -> str:
        if self.distances.empty:
            return "The fits have no common support, so there is no distance between them."
        if (overall := self.overall) is None:
            return "The bands have no width, so there is no distance in units of them."
        what, which = "profiles", ""
        if "flavour" in overall:
            what = f"TMDs of {', '.join(self.distances['flavour'].unique())}"
            which = f" for {overall['flavour']}"
        return (
            f"Distance between the {what} in units of their bands, over their common support:\n"
            + "  RMS {rms:.2f}; within 1 at {within_one:.0%} of {points} points; largest "
            "{largest:.2f}{0}, at x = {x:.3g}, k = {k:.2g} GeV, Q = {Q:.3g} GeV".format(
                which, **overall
            )
        )


def compare(first: Fit, second: Fit) -> Comparison:
    """By their TMDs if either is evolved: its profile is only a scheme-dependent part."""
    fits = (first, second)
    chi2 = pd.DataFrame(
        {"fit": name, "folder": str(fit.outdir), "dataset": dataset}
        | {key: entry[key] for key in _CHI2}
        for name, fit in zip("AB", fits, strict=True)
        for dataset, entry in {"": fit.summary, **fit.summary["datasets"]}.items()
    )
    pids = (None,) if all(FACTORISED_TMDS in fit.provides for fit in fits) else _PIDS
    x, k, Q = _common_support(fits, wide=any(fit.support.logarithmic for fit in fits))
    parts = [_distances(fits, pid, x, k, Q) for pid in pids]
    kernels = None
    if all(COLLINS_SOPER in fit.provides for fit in fits):
        bands = [band(fit.collins_soper(_B, REFERENCE_SCALE)) for fit in fits]
        kernels = pd.DataFrame({"b": _B, **_side_by_side(bands)})
    return Comparison(fits, pids, chi2, pd.concat(parts, ignore_index=True), kernels)


def _side_by_side(bands: list[Band]) -> dict[str, Array]:
    """The columns of both bands, and their distance."""
    columns = {
        f"{key}_{name}": values
        for name, of_fit in zip("AB", bands, strict=True)
        for key, values in of_fit._asdict().items()
    }
    return columns | {"distance": distance(*bands)}


def _distances(
    fits: tuple[Fit, Fit], pid: int | None, x: Array, k: Array, Q: Array
) -> pd.DataFrame:
    bands = [
        band(compared_values(fit, pid, x, k, Q) if x.size else np.empty((1, 0))) for fit in fits
    ]
    quark = {"pid": pid, "flavour": LIGHT_QUARKS[pid]} if pid else {}
    return pd.DataFrame({"x": x, "k": k, "Q": Q, **quark, **_side_by_side(bands)})


def _common_support(fits: tuple[Fit, Fit], wide: bool) -> tuple[Array, Array, Array]:
    """The cell centres of a grid in (x, k, Q) that both fits support.

    It is even, or if `wide` even in ln x, ln Q and the share of the supported k at each Q.
    """
    low = np.max([fit.support.outline.min(axis=0) for fit in fits], axis=0)
    high = np.min([fit.support.outline.max(axis=0) for fit in fits], axis=0)
    centres = (np.arange(_CELLS) + 0.5) / _CELLS
    steps = centres[:, None]
    x, Q = (low * (high / low) ** steps if wide else low + steps * (high - low)).T
    x, share, Q = np.meshgrid(x, centres, Q, indexing="ij")
    k = share * np.minimum(*(fit.support.k_limit(Q if wide else high[1]) for fit in fits))
    inside = np.all([fit.supported(x, k, Q) for fit in fits], axis=0)
    return x[inside], k[inside], Q[inside]
