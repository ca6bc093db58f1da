"""The ensemble's mean and central 68% interval."""

from typing import NamedTuple

import numpy as np

from kperp.arrays import Array

_ONE_SIGMA = (0.158655, 0.841345)


class Band(NamedTuple):
    """The mean of some replicas, and the ends of their central interval."""

    mean: Array
    low: Array
    high: Array


def probability(replicas: int) -> float:
    """The probability that a further replica lies inside the `band` of this many.

    Below six replicas the band is their range, which holds (n − 1)/(n + 1).
    """
    return min(_ONE_SIGMA[1] - _ONE_SIGMA[0], (replicas - 1) / (replicas + 1))


def band_name(replicas: int) -> str:
    """What a caption calls the band of this many replicas, such as "68% band"."""
    return f"{probability(replicas):.0%} band"


def band(replicas: Array) -> Band:
    """The mean, low and high of the central 68% interval, over the first axis.

    Quantiles are taken at rank p·(n + 1), where a further replica falls inside with probability
    close to 68% at any n ≥ 6. NumPy's default rank would give 63% at n = 24.
    """
    low, high = np.quantile(replicas, _ONE_SIGMA, axis=0, method="weibull")
    return Band(replicas.mean(axis=0, dtype=float), low, high)
