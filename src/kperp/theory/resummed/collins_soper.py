"""The learned, non-perturbative part of the Collins-Soper kernel.

    g_K(b) = size · b² / √(1 + b²/4) · exp(spread · Σ_j 0.6ʲ a_j cos(jπ b/(b + 2)))

It is positive, starts as b² and ends linear in b (in 1/GeV). The five a_j have unit priors.
"""

import numpy as np

from kperp.arrays import Array
from kperp.config.training import Prior

MODES = 5
# The scale at which g_K leaves the TMD as it is, in GeV.
REFERENCE_SCALE = 2.0


def expansion(prior: Prior, b: Array) -> tuple[Array, Array]:
    """g_K = base · exp(modes @ a); the modes run along a new last axis."""
    order = np.arange(MODES)
    modes = prior.kernel_spread * 0.6**order * np.cos(np.pi * order * (b / (b + 2))[..., None])
    return prior.kernel_size * b**2 / np.sqrt(1 + b**2 / 4), modes


def damping(prior: Prior, parameters: Array, b: Array) -> Array:
    """g_K, of shape (*parameters.shape[:-1], *b.shape)."""
    base, modes = expansion(prior, b)
    return np.asarray(base * np.exp(np.tensordot(parameters, modes, axes=(-1, -1))))
