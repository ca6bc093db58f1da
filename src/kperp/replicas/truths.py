"""Analytic profiles for closure tests, convolved independently of the fit's evaluator."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from kperp.arrays import Array
from kperp.config.training import Truth


def width(truth: Truth, x: Array, Q: Array) -> Array:
    """w, in GeV²."""
    return truth.width * np.exp(truth.x_slope * (x - 0.3)) * (Q / 8) ** truth.Q_slope


def true_profile(truth: Truth, x: Array, k: Array, Q: Array) -> Array:
    """s(x, k; Q), of unit mass over the whole plane."""
    w = width(truth, x, Q)
    if truth.power is None:
        return np.exp(-(k**2) / w) / (np.pi * w)
    scale = truth.power * w
    return (truth.power - 1) / (np.pi * scale) * (1 + k**2 / scale) ** -truth.power


def true_kernel(truth: Truth, qT: Array, x1: Array, x2: Array, Q: Array) -> Array:
    """S = s ⊗ s at points given as flat arrays."""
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
