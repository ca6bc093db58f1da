"""The momentum fractions that a table of points probes."""

import numpy as np
import pandas as pd

from kperp.data.collider import core_masses
from kperp.theory.drell_yan.phase_space import has_rapidity_range, least_rapidity, rapidity_ranges
from kperp.theory.drell_yan.point import each_point

# Beyond this x a collider's rate has all but ended, whatever its range of rapidity.
_LARGEST_X = 0.4


def _largest_rapidity(points: pd.DataFrame) -> list[float]:
    """The largest |y| of each point, which is infinite if nothing bounds it."""
    return [
        np.abs(rapidity_ranges(row) or 0).max() if has_rapidity_range(row) else abs(row.y)
        for row in each_point(points)
    ]


def probed_ranges(points: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What each point probes in the beam and in the target, as `Process.probes` gives it.

    For a range of rapidity, x is at its far end, or where the rate has all but ended, and `x_near`
    at its end nearest to y = 0.
    """
    ranged, sqrt_tau = points["y_low"].notna(), points["Q"] / points["sqrt_s"]
    far = np.minimum(_largest_rapidity(points), np.maximum(np.log(_LARGEST_X / sqrt_tau), 0))
    least = [least_rapidity(row) if has_rapidity_range(row) else 0 for row in each_point(points)]
    scales = core_masses(points)[["Q_low", "Q_high"]].assign(k=points["qT"])
    beam, target = (
        scales.assign(
            x=points[x].mask(ranged, sqrt_tau * np.exp(sign * far)),
            x_near=points[x].mask(ranged, sqrt_tau * np.exp(sign * np.minimum(far, least))),
        )
        for x, sign in (("x1", 1), ("x2", -1))
    )
    return beam, target


def smallest_x(points: pd.DataFrame) -> float:
    """The smallest momentum fraction that the integrals over the bins reach."""
    sqrt_tau = points["Q_low"] / points["sqrt_s"]
    return float(np.maximum(sqrt_tau**2, 0.5 * sqrt_tau / np.exp(_largest_rapidity(points))).min())
