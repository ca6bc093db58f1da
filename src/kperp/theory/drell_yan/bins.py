"""Quadrature over a panel's bin in mass and xF."""

from dataclasses import dataclass

import numpy as np
from scipy.special import roots_sh_legendre

from kperp.arrays import Array
from kperp.theory.drell_yan.point import Point

_MASS_NODES = 16
_XF_NODES = 8


@dataclass(frozen=True)
class BinNodes:
    """The quadrature nodes of one bin in mass and xF, each array of shape (nodes,).

    Σ weights · f is ∫ dQ f / Q³, averaged over xF. Q is in GeV, and the weights in GeV⁻².
    """

    x1: Array
    x2: Array
    Q: Array
    weights: Array


def bin_nodes(panel: Point, integrate: bool) -> BinNodes:
    """The nodes for a row of the points table; all at its central mass unless `integrate`.

    x1,2 = (Q/√s) e^{±y}, with y = asinh(xF √s / 2Q) where xF is what the bin holds fixed. The
    invariant cross-section is averaged evenly over an xF range, so no Jacobian enters.
    """
    if integrate:
        t, weights = roots_sh_legendre(_MASS_NODES)
        Q = panel.Q_low + (panel.Q_high - panel.Q_low) * t
        weights = weights * (panel.Q_high - panel.Q_low) / Q**3
    else:
        Q = np.array([panel.Q], dtype=float)
        weights = np.array([(panel.Q_low**-2.0 - panel.Q_high**-2.0) / 2])

    if panel.xF_high > panel.xF_low:
        t, shares = roots_sh_legendre(_XF_NODES)
        xF = panel.xF_low + (panel.xF_high - panel.xF_low) * t
    else:
        xF, shares = np.array([panel.xF], dtype=float), np.ones(1)

    Q = Q[:, None]
    y = np.arcsinh(xF * panel.sqrt_s / (2 * (Q if panel.fixed_xF else panel.Q)))
    x1, x2 = (Q / panel.sqrt_s * np.exp(sign * y) for sign in (1, -1))
    parts = np.broadcast_arrays(x1, x2, Q, np.outer(weights, shares))
    return BinNodes(*(part.ravel() for part in parts))
