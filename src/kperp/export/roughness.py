"""How quickly a fit's profiles change with x and Q, which decides how dense a grid must be."""

import numpy as np

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.pdf.nodes import x_variable

# A relative error means little far down a tail.
SMALLEST_SHARE_OF_PEAK = 1e-2

_LATTICE = 49
_K_OVER_LIMIT = np.array([0.0, 0.5, 1.0])
_ORDERS = (2, 3, 4)


def roughness(fit: Fit) -> dict[int, Array]:
    """For each order n, the largest |∂ⁿs| / s in the support, along the x variable and ln Q."""
    low, high = fit.support.outline.min(axis=0), fit.support.outline.max(axis=0)
    dense = np.geomspace(low[0], min(high[0], 1), 4096)
    first, last = x_variable(dense[[0, -1]])
    along_x, x_step = np.linspace(first, last, _LATTICE, retstep=True)
    along_Q, Q_step = np.linspace(np.log(low[1]), np.log(high[1]), _LATTICE, retstep=True)
    x, Q = np.interp(along_x, x_variable(dense), dense)[:, None, None], np.exp(along_Q)[:, None]
    k = _K_OVER_LIMIT * fit.support.k_limit(Q.mean())
    profile = fit.profile(x, k, Q)
    judged = fit.supported(x, k, Q) & (profile > SMALLEST_SHARE_OF_PEAK * profile[..., :1])

    def largest(order: int, axis: int, step: float) -> float:
        centres = np.arange(_LATTICE - order) + order // 2
        inside = judged.take(centres, axis)
        change = np.abs(np.diff(profile, order, axis))[inside] / profile.take(centres, axis)[inside]
        return float(change.max(initial=0) / step**order)

    return {n: np.array([largest(n, 1, x_step), largest(n, 2, Q_step)]) for n in _ORDERS}
