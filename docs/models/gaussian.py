"""A Gaussian profile whose width depends on x. Fit it with `stage2.model: gaussian:Gaussian`."""

import numpy as np
from numpy.typing import NDArray

from kperp.models import Formula, Parameter

Array = NDArray[np.float64]


class Gaussian(Formula):
    """s ∝ exp(−k²/w), with w = width · (x/0.1)^small_x · ((1 − x)/0.9)^large_x in GeV²."""

    parameters = {
        "width": Parameter(0.4, 1.0, positive=True),
        "small_x": Parameter(0.0, 0.5),
        "large_x": Parameter(0.0, 3.0),
    }

    def profile(self, x: Array, k: Array, width: Array, small_x: Array, large_x: Array) -> Array:
        return np.exp(-(k**2) / (width * (x / 0.1) ** small_x * ((1 - x) / 0.9) ** large_x))
