"""The quadratures over a panel's bin of z, and over each point's bin of P_T."""

from math import ceil, log

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.numerics.quadrature import gauss
from kperp.theory.sidis.columns import OBSERVABLES

_MOST_PT_NODES = 40


def z_rule(low: float, high: float) -> tuple[Array, Array]:
    """The nodes and weights of the mean over a bin of z."""
    if low == high:
        return np.array([low]), np.ones(1)
    z, weights = gauss(low, high, max(3, ceil(7 * log(high / low)), ceil(14 * (high - low))))
    return z, weights / (high - low)


def momentum_edges(points: pd.DataFrame) -> Array:
    """The ends in GeV of each point's bin of P_T, of shape (points, 2)."""
    squared = (points["observable"] == OBSERVABLES["PT2"]).to_numpy()[:, None]
    of_squares = np.sqrt(points[["PT2_low", "PT2_high"]].to_numpy(float))
    return np.where(squared, of_squares, points[["PT_low", "PT_high"]].to_numpy(float))


def momentum_rule(edges: Array, z_low: float, observable: str) -> tuple[Array, Array]:
    """P_T and weights, both (points, nodes), that take dM/dP_T² to each bin's mean `observable`."""
    low, high = edges.T
    count = min(3 + ceil(np.max(high - low) / z_low), _MOST_PT_NODES)
    PT, shares = gauss(low, high, count)[0], gauss(0, 1, count)[1]
    if observable == OBSERVABLES["PT"]:
        return PT, 2 * PT * shares
    middle = (low + high)[:, None] / 2
    return PT, shares * np.divide(PT, middle, out=np.ones_like(PT), where=middle > 0)
