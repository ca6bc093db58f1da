"""A profile in b of the kind that MAP22 (arXiv:2206.07598) fits.

Fit it with `stage2.model: map_like:ThreeGaussians`. The priors are kperp's own, and so is the
Collins-Soper kernel.
"""

import numpy as np
from numpy.typing import NDArray

from kperp.models import Formula, Parameter

Array = NDArray[np.float64]


def running(x: Array, width: Array, sigma: Array, alpha: Array) -> Array:
    """A width in GeV² that goes as x^σ (1 − x)^α, and has the value `width` at x = 0.1."""
    return width * (x / 0.1) ** sigma * ((1 - x) / 0.9) ** alpha


class ThreeGaussians(Formula):
    """In k, two Gaussians and one that is weighted with k². In b that is

    s̃ ∝ g1 exp(−g1 b²/4) + λ2 g2² (1 − g2 b²/4) exp(−g2 b²/4) + λ3 g3 exp(−g3 b²/4)
    """

    parameters = {
        "width1": Parameter(0.3, 1.0, positive=True),
        "width2": Parameter(0.5, 1.0, positive=True),
        "width3": Parameter(1.5, 1.0, positive=True),
        "weight2": Parameter(1.0, 1.5, positive=True),
        "weight3": Parameter(0.03, 1.5, positive=True),
        **{f"sigma{term}": Parameter(0.0, 0.5) for term in (1, 2, 3)},
        **{f"alpha{term}": Parameter(1.0, 3.0) for term in (1, 2, 3)},
    }

    def profile_b(self, x: Array, b: Array, **p: Array) -> Array:
        g1, g2, g3 = (
            running(x, p[f"width{term}"], p[f"sigma{term}"], p[f"alpha{term}"])
            for term in (1, 2, 3)
        )
        t = b**2 / 4
        return (
            g1 * np.exp(-g1 * t)
            + p["weight2"] * g2**2 * (1 - g2 * t) * np.exp(-g2 * t)
            + p["weight3"] * g3 * np.exp(-g3 * t)
        )
