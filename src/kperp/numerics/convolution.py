"""Quadratures of S(qT) = ∫ k dk dφ s1(k) s2(|qT − k|), and their bilinear form s1ᵀ W(qT) s2."""

import numpy as np
from scipy import sparse
from scipy.interpolate import BarycentricInterpolator

from kperp.arrays import Array
from kperp.config.training import Quadrature
from kperp.numerics.radial import RadialNodes, plane_rule

_GAUSS_ANGLES = 64
_GRID_STRETCH = 3.0
_MOST_QT_NODES = 32


def distance(qT: float, k: Array, angles: Array) -> Array:
    """The length |qT − k| for each radius k and each angle between the two: shape (k, angles)."""
    return np.sqrt((qT - k[:, None]) ** 2 + 4 * qT * k[:, None] * np.sin(angles / 2) ** 2)


def half_circle(count: int) -> Array:
    """The midpoints of `count` equal steps on [0, π].

    They are the best rule for a smooth, even and periodic function.
    """
    return (np.arange(count) + 0.5) * np.pi / count


def gauss_matrix(nodes: RadialNodes, qT: float) -> Array:
    """The matrix W with S(qT) = s1 @ W @ s2, for profiles given at `nodes` before their taper.

    Each entry convolves two tapered Lagrange polynomials. W is in GeV².
    """
    k, weights = plane_rule(nodes.k_max)
    ring = nodes.tapered_basis(distance(qT, k, half_circle(_GAUSS_ANGLES))).mean(axis=1)
    return (weights[:, None] * nodes.tapered_basis(k)).T @ ring


class ReferenceRule:
    """The quadrature of Fernando and Keller (arXiv:2510.17243).

    It has a radial grid that is uniform under tanh, uses trapezoids, and interpolates s2 linearly.
    """

    def __init__(self, settings: Quadrature) -> None:
        uniform = np.linspace(0, 1, settings.radial_nodes)
        self.k = settings.k_max * np.tanh(_GRID_STRETCH * uniform) / np.tanh(_GRID_STRETCH)
        self.steps = np.diff(self.k)
        self.weights = np.pi * self.k * (np.r_[self.steps, 0] + np.r_[0, self.steps])
        self._angles = np.linspace(0, 2 * np.pi, settings.angular_nodes, endpoint=False)

    def stencil(self, qT: float) -> tuple[Array, Array]:
        """The nodes of s2 that each radius reads, and their shares of the mean over angles."""
        other = distance(qT, self.k, self._angles)
        below = np.clip(np.searchsorted(self.k, other, side="right") - 1, 0, len(self.k) - 2)
        fraction = (other - self.k[below]) / self.steps[below]
        inside = (other <= self.k[-1]) / len(self._angles)
        return np.hstack([below, below + 1]), np.hstack(
            [(1 - fraction) * inside, fraction * inside]
        )

    def matrix(self, qT: float) -> sparse.csr_array:
        """The sparse matrix M with S(qT) = s1 @ M @ s2, for profiles given at `k`."""
        columns, shares = self.stencil(qT)
        starts = np.arange(len(self.k) + 1) * columns.shape[1]
        entries = (self.weights[:, None] * shares).ravel()
        return sparse.csr_array((entries, columns.ravel(), starts), shape=(len(self.k),) * 2)


def convolution_matrices(nodes: RadialNodes, qT: Array, settings: Quadrature) -> Array:
    """The matrix W(qT) of S = s1 @ W @ s2 for each qT, of shape (qT, nodes, nodes).

    It is made symmetric, as the exact integral is.
    """
    if settings.rule == "gauss":
        matrices = np.array([gauss_matrix(nodes, q) for q in qT])
    else:
        rule = ReferenceRule(settings)
        basis = nodes.tapered_basis(rule.k)
        matrices = np.array([basis.T @ (rule.matrix(q) @ basis) for q in qT])
    return (matrices + matrices.transpose(0, 2, 1)) / 2


def momentum_nodes(qT: Array, exact: bool = False) -> tuple[Array, Array]:
    """The qT at which to convolve, and the matrix (points, nodes) that takes S to the points.

    Unless `exact`, many distinct values are reached by Chebyshev interpolation, at linear cost.
    """
    distinct, index = np.unique(qT, return_inverse=True)
    if exact or len(distinct) <= _MOST_QT_NODES:
        return distinct, np.eye(len(distinct))[index]
    nodes = distinct[-1] * (1 - np.cos(half_circle(_MOST_QT_NODES))) / 2
    return nodes, BarycentricInterpolator(nodes, np.eye(len(nodes)), rng=0)(qT)
