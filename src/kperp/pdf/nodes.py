"""The nodes on which PDFs are tabulated, and the variables in which they are smooth."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from scipy.special import lambertw

from kperp.arrays import Array

_LINEAR = 10.0
_LAMBDA = 0.25  # GeV
_X_STEP = 0.14
_Q_STEP = 0.035


def x_variable(x: Array) -> Array:
    """u = ln x + 10 x: logarithmic at small x, and linear where PDFs fall steeply."""
    return np.log(x) + _LINEAR * x


def Q_variable(Q: Array) -> Array:
    """t = ln ln(Q / 0.25 GeV), in which DGLAP evolution is nearly linear."""
    return np.log(np.log(Q / _LAMBDA))


def Q_of_variable(t: Array) -> Array:
    """Q = Λ exp(eᵗ), the inverse of t = ln ln(Q/Λ)."""
    return _LAMBDA * np.exp(np.exp(t))


def x_nodes(x_min: float, step: float = _X_STEP) -> Array:
    """Nodes from `x_min` to 1, evenly spaced in u."""
    u = _spaced(x_variable(np.array([x_min, 1.0])), step)
    x = lambertw(_LINEAR * np.exp(u)).real / _LINEAR
    x[[0, -1]] = x_min, 1.0
    return x


def Q_nodes(low: float, high: float, thresholds: Iterable[float], step: float = _Q_STEP) -> Array:
    """Nodes evenly spaced in t. A quark threshold, where PDFs have a kink or step, comes twice."""
    inside = sorted({mass for mass in thresholds if low * 1.000001 < mass < high / 1.000001})
    pieces = []
    for ends in pairwise([low, *inside, high]):
        Q = Q_of_variable(_spaced(Q_variable(np.array(ends)), step))
        Q[[0, -1]] = ends
        pieces.append(Q)
    return np.concatenate(pieces)


def refined_above(Q: Array, threshold: float) -> Array:
    """More nodes in the three intervals above a threshold, where a PDF turns on with a kink."""
    if np.count_nonzero(threshold == Q) < 2:
        return Q
    t = Q_variable(Q[threshold <= Q][1:5])
    extra = np.interp([1 / 4, 2 / 4, 3 / 4, 4 / 3, 5 / 3, 5 / 2], [0, 1, 2, 3], t)
    return np.sort(np.append(Q, Q_of_variable(extra)))


def _spaced(ends: Array, step: float) -> Array:
    # A cubic needs four nodes.
    return np.linspace(ends[0], ends[1], max(4, int(np.ceil((ends[1] - ends[0]) / step)) + 1))
