"""Gauss nodes in u = √(k / k_max), and polynomial interpolation and integration on them."""

from functools import cache
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.polynomial import legendre
from scipy.special import j0

from kperp.arrays import Array

_TAPER_ONSET = 0.85
# A Gauss rule takes memory as the square of its nodes, so a finer one is laid in pieces.
_FINEST_PIECE = 12


_legendre_rule = cache(legendre.leggauss)


def gauss(count: int, low: float, high: float) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [low, high]."""
    nodes, weights = _legendre_rule(count)
    half = (high - low) / 2
    return low + half * (nodes + 1), half * weights


def taper(k: Array, k_max: float) -> Array:
    """The cosine taper that takes a profile from its full value at 0.85 k_max to 0 at k_max."""
    phase = np.clip((k / k_max - _TAPER_ONSET) / (1 - _TAPER_ONSET), 0, 1)
    return np.where(k >= k_max, 0.0, np.cos(np.pi / 2 * phase) ** 2)


def plane_rule(k_max: float, low: float = 0.0, b: float = 0.0) -> tuple[Array, Array]:
    """The nodes and weights for ∫ d²k over low < k < k_max, with k in GeV.

    The rule is split where the taper starts, and is fine enough for J0(bk) up to this b in GeV⁻¹.
    """
    onset = max(low, _TAPER_ONSET * k_max)
    fine = 1 + int(b * k_max / 120)
    pieces = ceil(fine / _FINEST_PIECE)
    rules = [
        gauss(count * ceil(fine / pieces), *ends)
        for count, span in ((96, (low, onset)), (16, (onset, k_max)))
        for ends in pairwise(np.linspace(*span, pieces + 1))
    ]
    k, weights = np.concatenate(rules, axis=1)
    return k, 2 * np.pi * k * weights


class RadialNodes:
    """The nodes on which a smooth function of k on [0, k_max] is known, with k in GeV.

    Between them it is a polynomial in u = √(k / k_max). `k` holds the nodes, and `to_legendre`
    takes the values there to the coefficients of Legendre polynomials.
    """

    def __init__(self, count: int, k_max: float) -> None:
        self.k_max = k_max
        self._t, _ = _legendre_rule(count)
        self._u = (self._t + 1) / 2
        self.k = k_max * self._u**2
        self.to_legendre = np.linalg.inv(legendre.legvander(self._t, count - 1))

    def basis(self, k: Array) -> Array:
        """The weights that interpolate from the nodes to k, of shape (*k.shape, nodes)."""
        t = 2 * np.sqrt(np.minimum(k / self.k_max, 1)) - 1
        return legendre.legvander(t, len(self.k) - 1) @ self.to_legendre

    def tapered_basis(self, k: Array) -> Array:
        """The weights of `basis` at k, times the taper that takes s to zero at k_max."""
        return self.basis(k) * taper(k, self.k_max)[..., None]

    def cumulative(self) -> Array:
        """The matrix C for which (f @ C)[a] is ∫ f dk from 0 to node a."""
        antiderivative = legendre.legint(self.to_legendre, lbnd=-1)
        return (self.k_max * self._u)[:, None] * legendre.legval(self._t, antiderivative)

    def moment(self, power: int, low: float = 0.0) -> Array:
        """The weights w for which f @ w is ∫ d²k kᵖ taper(k) f(k) over k > low; p is `power`."""
        k, weights = plane_rule(self.k_max, low)
        return (weights * k**power) @ self.tapered_basis(k)

    def hankel(self, b: Array) -> Array:
        """The matrix H for which f @ H is ∫ d²k J0(bk) taper(k) f(k) at each b, in GeV⁻¹."""
        k, weights = plane_rule(self.k_max, b=b.max())
        return self.tapered_basis(k).T @ (weights[:, None] * j0(k[:, None] * b))
