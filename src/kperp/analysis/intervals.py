"""The ensemble's mean and central 68% interval."""

from typing import NamedTuple

import numpy as np

from kperp.arrays import Array

_ONE_SIGMA = (0.158655, 0.841345)


class Band(NamedTuple):
    mean: Array
    low: Array
    high: Array


def band(replicas: Array) -> Band:
    """Over the first axis.

    Quantiles are taken at rank p·(n + 1), where a further replica falls inside with probability
    close to 68% at any n ≥ 6. NumPy's default rank would give 63% at n = 24.
    """
    low, high = np.quantile(replicas, _ONE_SIGMA, axis=0, method="weibull")
    return Band(replicas.mean(axis=0, dtype=float), low, high)
