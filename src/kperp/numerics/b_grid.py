"""The values of b, in GeV⁻¹, on which every learned factor is tabulated."""

import numpy as np
from scipy.special import erfc

from kperp.arrays import Array
from kperp.numerics.quadrature import chebyshev_nodes, lagrange

B_MAX = 20.0  # 1/GeV; an integrand is whole up to 12, and fades out from there
_NODES_PER_UNIT = 9.7  # of asinh(b · GeV)


def b_grid(fineness: int = 1, b_max: float = B_MAX) -> Array:
    """Chebyshev nodes in asinh(b · GeV), between 0 and `b_max`. `fineness` multiplies them."""
    end = np.arcsinh(b_max)
    return np.sinh(chebyshev_nodes(0, end, int(np.ceil(_NODES_PER_UNIT * end)) * fineness))


def from_b_grid(b: Array) -> Array:
    """The weights, along a new last axis, that interpolate from `b_grid()` to b.

    A function on the grid is taken as zero from B_MAX on.
    """
    weights = lagrange(np.arcsinh(b_grid()), np.arcsinh(np.minimum(b, B_MAX)))
    return np.asarray(weights * (b < B_MAX)[..., None])


def fade(b: Array, b_max: float = B_MAX) -> Array:
    """The factor that ends an integral over b smoothly: 1 up to 0.6 `b_max`, and 0 at `b_max`."""
    return np.asarray(erfc((b / b_max - 0.8) / 0.06) / 2)
