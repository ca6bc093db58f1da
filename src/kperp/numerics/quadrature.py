"""Gauss-Legendre rules and polynomial interpolation."""

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import ArrayLike
from scipy.special import roots_sh_legendre

from kperp.arrays import Array

_unit_rule = cache(roots_sh_legendre)


def gauss(low: ArrayLike, high: ArrayLike, count: int) -> tuple[Array, Array]:
    """The nodes and weights of the Gauss-Legendre rule with `count` nodes on [low, high].

    The ends may be arrays. The nodes of each interval then lie along a new last axis.
    """
    t, weights = _unit_rule(count)
    start, width = np.asarray(low)[..., None], np.subtract(high, low)[..., None]
    return start + width * t, width * weights


def lagrange(nodes: Array, at: ArrayLike) -> Array:
    """The weights, along a new last axis, that interpolate values on ascending `nodes` to `at`."""
    if len(nodes) == 1:
        return np.ones((*np.shape(at), 1))
    middle, half, degree = (nodes[-1] + nodes[0]) / 2, (nodes[-1] - nodes[0]) / 2, len(nodes) - 1
    inverse = np.linalg.inv(chebvander((nodes - middle) / half, degree))
    return np.asarray(chebvander((np.asarray(at) - middle) / half, degree) @ inverse)


def nodes_of_measure(at: Array, weights: Array, count: int) -> Array:
    """The ascending nodes of the Gauss rule for a measure that has these weights `at` flat places.

    They are the eigenvalues of the position among the first `count` orthogonal polynomials.
    """
    powers = np.vander(at - np.average(at, weights=weights), count, increasing=True)
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * powers).Q
    return np.linalg.eigvalsh(basis.T @ (at[:, None] * basis))


def chebyshev_nodes(low: float, high: float, count: int) -> Array:
    """The ascending roots of the Chebyshev polynomial of degree `count` on [low, high]."""
    return low + (high - low) * np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2
