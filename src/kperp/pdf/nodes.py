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


def x_nodes(x_min: float) -> Array:
    """Nodes from `x_min` to 1, evenly spaced in u."""
    u = _spaced(x_variable(np.array([x_min, 1.0])), _X_STEP)
    x = lambertw(_LINEAR * np.exp(u)).real / _LINEAR
    x[[0, -1]] = x_min, 1.0
    return x


def Q_nodes(low: float, high: float, thresholds: Iterable[float]) -> Array:
    """Nodes evenly spaced in t. A quark threshold, where PDFs have a kink or step, comes twice."""
    inside = sorted({mass for mass in thresholds if low * 1.000001 < mass < high / 1.000001})
    pieces = []
    for ends in pairwise([low, *inside, high]):
        Q = _LAMBDA * np.exp(np.exp(_spaced(Q_variable(np.array(ends)), _Q_STEP)))
        Q[[0, -1]] = ends
        pieces.append(Q)
    return np.concatenate(pieces)


def _spaced(ends: Array, step: float) -> Array:
    # A cubic needs four nodes.
    return np.linspace(ends[0], ends[1], max(4, int(np.ceil((ends[1] - ends[0]) / step)) + 1))
