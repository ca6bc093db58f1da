"""How quickly a fit's profiles change with x and Q, which decides how dense a grid must be."""

from typing import NamedTuple

import numpy as np

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.pdf.nodes import x_variable

# A relative error means little far down a tail.
SMALLEST_SHARE_OF_PEAK = 1e-2

_LATTICE = 49
_K_OVER_LIMIT = np.linspace(0, 1, 24) ** 1.5
_ORDERS = (2, 3, 4)


class Axis(NamedTuple):
    """Along one axis: at each `position` and for each order n, the largest supported |∂ⁿs| / s."""

    position: Array
    largest: dict[int, Array]


class Roughness(NamedTuple):
    x: Axis  # in the x variable
    Q: Axis  # in ln Q
    narrowest: float  # GeV; the smallest k at which a supported profile has reached its tail


def roughness(fit: Fit) -> Roughness:
    low, high = fit.support.outline.min(axis=0), fit.support.outline.max(axis=0)
    dense = np.geomspace(low[0], min(high[0], 1), 4096)
    first, last = x_variable(dense[[0, -1]])
    along_x = np.linspace(first, last, _LATTICE)
    along_Q = np.linspace(np.log(low[1]), np.log(high[1]), _LATTICE)
    x, Q = np.interp(along_x, x_variable(dense), dense)[:, None, None], np.exp(along_Q)[:, None]
    k = _K_OVER_LIMIT * fit.support.k_limit(Q.max())
    profile = fit.profile(x, k, Q)
    supported = fit.supported(x, k, Q)
    in_core = profile > SMALLEST_SHARE_OF_PEAK * profile[..., :1]
    judged = supported & in_core

    def along(axis: int, position: Array) -> Axis:
        largest = {}
        for order in _ORDERS:
            centres = np.arange(_LATTICE - order) + order // 2
            inside, size = judged.take(centres, axis), profile.take(centres, axis)
            change = np.abs(np.diff(profile, order, axis)) / np.where(inside, size, np.inf)
            worst = np.moveaxis(change, axis, 0).reshape(len(centres), -1).max(axis=1)
            step = position[1] - position[0]
            largest[order] = np.interp(position, position[centres], worst / step**order)
        return Axis(position, largest)

    in_tail = (supported & ~in_core).any(axis=(0, 1, 2))
    return Roughness(along(1, along_x), along(2, along_Q), float(k[in_tail].min(initial=k[-1])))
