"""The kernel S(qT; x1, x2, Q) = s ⊗ s, of any fit that provides POINT_KERNELS."""

import pandas as pd

from kperp.arrays import Array
from kperp.config.training import Quadrature
from kperp.numerics.convolution import convolution_matrices, momentum_nodes
from kperp.numerics.radial import RadialNodes
from kperp.theory.bilinear import Bilinear, one_term


def kernel_arguments(points: pd.DataFrame) -> tuple[Array, Array, Array, Array]:
    """The qT, x1, x2 and Q of each point."""
    qT, x1, x2, Q = points[["qT", "x1", "x2", "Q"]].to_numpy(float).T
    return qT, x1, x2, Q


def convolution(
    nodes: RadialNodes, quadrature: Quadrature | None, qT: Array, x1: Array, x2: Array, Q: Array
) -> Bilinear:
    """The form of S(qT) = ∫ d²k s(x1, k; Q) s(x2, |qT − k|; Q), in GeV⁻².

    With training's `quadrature`, many distinct qT are reached by interpolation.
    """
    radii, to_points = momentum_nodes(qT, exact=quadrature is None)
    matrices = convolution_matrices(nodes, radii, quadrature or Quadrature())
    return one_term(x1, x2, Q, matrices, to_points)
