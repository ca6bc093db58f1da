"""The width of a band of replicas, and the total band that a budget makes of it."""

import numpy as np
from scipy.special import ndtri

from kperp.analysis.intervals import band, probability
from kperp.arrays import Array


def half_width(replicas: Array) -> Array:
    """One σ over the first axis, also where the band of a few replicas holds less than 68%."""
    spread, held = band(replicas), max(probability(len(replicas)), 1e-3)
    return np.asarray((spread.high - spread.low) / 2 / ndtri((1 + held) / 2))


def widened(spread: dict[str, Array], systematic: Array) -> dict[str, Array]:
    """A band, and the total one that has `systematic` added to each side in quadrature."""
    mean, low, high = spread["mean"], spread["low"], spread["high"]
    return {
        "mean": mean,
        "low": low,
        "high": high,
        "total_low": np.minimum(low, mean - np.hypot(mean - low, systematic)),
        "total_high": mean + np.hypot(high - mean, systematic),
    }
