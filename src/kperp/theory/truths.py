"""The analytic truths of closure tests, which are evaluated without any Model.

The profile is that of `Truth`. With evolution, a Gaussian one may be multiplied by 1 + dip · k²/w,
which has a dip at k = 0 if dip > 1, and the learned part of the Collins-Soper kernel is

    g_K = kernel · b² / √(1 + b²/9)
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import gamma, kv

from kperp.arrays import Array
from kperp.config.training import Truth


def width(truth: Truth, x: Array, Q: Array) -> Array:
    """The truth's width w at x and Q, in GeV²."""
    return truth.width * np.exp(truth.x_slope * (x - 0.3)) * (Q / 8) ** truth.Q_slope


def true_profile(truth: Truth, x: Array, k: Array, Q: Array) -> Array:
    """The truth's profile s(x, k; Q) in GeV⁻², of unit mass over the whole plane.

    It is the Gaussian exp(−k²/w) / (πw), or with a `power` p, (p − 1)/(πpw) · (1 + k²/pw)⁻ᵖ.
    """
    w = width(truth, x, Q)
    if truth.power is None:
        return np.exp(-(k**2) / w) / (np.pi * w)
    scale = truth.power * w
    return (truth.power - 1) / (np.pi * scale) * (1 + k**2 / scale) ** -truth.power


def true_kernel(truth: Truth, qT: Array, x1: Array, x2: Array, Q: Array) -> Array:
    """The truth's kernel S = s(x1) ⊗ s(x2) in GeV⁻², at points given as flat arrays.

    Gaussians convolve in closed form. A power law is integrated over the whole plane, with no
    taper.
    """
    if truth.power is None:
        w = width(truth, x1, Q) + width(truth, x2, Q)
        return np.exp(-(qT**2) / w) / (np.pi * w)
    t, weights = leggauss(128)
    k = 2 * (1 + t) / (1 - t)
    weights = 2 * np.pi * k * weights * 4 / (1 - t) ** 2
    cosines = np.cos((np.arange(64) + 0.5) * np.pi / 64)[:, None]
    kernel = np.empty(len(qT))
    for i, q in enumerate(qT):
        ring = true_profile(truth, x2[i], np.sqrt(q**2 + k**2 - 2 * q * k * cosines), Q[i])
        kernel[i] = weights @ (true_profile(truth, x1[i], k, Q[i]) * ring.mean(axis=0))
    return kernel


def true_transform(truth: Truth, w: Array, b: Array) -> Array:
    """The transform s̃ = ∫ d²k e^{ik·b} s of a profile of the width w in GeV², at b > 0 in GeV⁻¹."""
    if truth.power is None:
        dip = truth.dip or 0
        return np.asarray(np.exp(-w * b**2 / 4) * (1 - dip / (1 + dip) * w * b**2 / 4))
    order, z = truth.power - 1, b * np.sqrt(truth.power * w)
    return np.asarray(2 / gamma(order) * (z / 2) ** order * kv(order, z))


def true_damping(truth: Truth, b: Array) -> Array:
    """The truth's g_K, the learned part of the Collins-Soper kernel, at b in GeV⁻¹."""
    return np.asarray((truth.kernel or 0) * b**2 / np.sqrt(1 + b**2 / 9))
