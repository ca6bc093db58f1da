"""The momentum fractions that a table of points probes."""

import numpy as np
import pandas as pd

from kperp.data.collider import core_masses
from kperp.theory.drell_yan.phase_space import (
    has_like_hadrons,
    has_rapidity_range,
    integrates_fractions,
    least_rapidity,
    rapidity_limits,
    rapidity_ranges,
)
from kperp.theory.drell_yan.point import Point, each_point
from kperp.theory.pion.distribution import PIONS

# Beyond these x the rate has all but ended, whatever the range of rapidity.
_LARGEST_X, _LARGEST_PION_X = 0.4, 0.8


def _largest_rapidity(point: Point) -> float:
    """The largest |y| of a point, which is infinite if nothing bounds it."""
    if has_rapidity_range(point):
        return float(np.abs(rapidity_ranges(point) or 0).max())
    if integrates_fractions(point):
        return float(np.abs(rapidity_limits(point, np.array([point.Q_low, point.Q_high]))).max())
    return abs(point.y)


def _probed_rapidities(point: Point) -> tuple[float, float]:
    """The two ends of the range of y that counts at the central mass, or NaN if it has no range.

    Between like hadrons, y and −y probe the same, so these are the ends of |y|.
    """
    if not (has_rapidity_range(point) or integrates_fractions(point)):
        return np.nan, np.nan
    sqrt_tau = point.Q / point.sqrt_s
    backward = np.maximum(np.log(_LARGEST_X / sqrt_tau), 0)
    if has_rapidity_range(point) and has_like_hadrons(point):
        far = min(_largest_rapidity(point), backward)
        return min(far, least_rapidity(point)), far
    forward = np.log(_LARGEST_PION_X / sqrt_tau) if point.beam in PIONS else backward
    low, high = rapidity_limits(point, np.array(point.Q))
    # A range that lies wholly beyond the largest x is probed at its near end.
    near, far = np.clip([-backward, forward], low, high)
    return near, far


def probed_ranges(points: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What each point probes in the beam and in the target, as `Process.probes` gives it.

    For a range of rapidity, x is at its forward end, or where the rate has all but ended, and
    `x_near` at its other end.
    """
    near, far = np.reshape([_probed_rapidities(point) for point in each_point(points)], (-1, 2)).T
    ranged, sqrt_tau = np.isfinite(far), points["Q"] / points["sqrt_s"]
    scales = core_masses(points)[["Q_low", "Q_high"]].assign(k=points["qT"])
    beam, target = (
        scales.assign(
            x=points[x].mask(ranged, sqrt_tau * np.exp(sign * far)),
            x_near=points[x].mask(ranged, sqrt_tau * np.exp(sign * near)),
        )
        for x, sign in (("x1", 1), ("x2", -1))
    )
    return beam, target


def smallest_x(points: pd.DataFrame) -> float:
    """The smallest momentum fraction that the integrals over the bins reach."""
    sqrt_tau = points["Q_low"] / points["sqrt_s"]
    largest = [_largest_rapidity(point) for point in each_point(points)]
    return float(np.maximum(sqrt_tau**2, 0.5 * sqrt_tau / np.exp(largest)).min())
