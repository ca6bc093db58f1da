"""The region of (x, k, Q) that the fitted points constrain."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from kperp.arrays import Array

# Gives a lone panel at y = 0 some width in x.
_X_MARGIN = 0.02
_ROUNDING = 1e-9


class Support:
    """The convex hull in (x, Q) of the panels' mass bins at their x1 and x2, up to the qT cut."""

    def __init__(self, fitted_points: pd.DataFrame, qT_over_Q: float) -> None:
        panels = fitted_points.groupby("panel").first()
        corners = np.concatenate(
            [
                np.stack([panels[x] * stretch, panels[edge]], axis=1)
                for x in ("x1", "x2")
                for edge in ("Q_low", "Q_high")
                for stretch in (1 - _X_MARGIN, 1 + _X_MARGIN)
            ]
        )
        hull = ConvexHull(corners)
        self.outline: Array = corners[hull.vertices]
        self.largest_qT = float(fitted_points["qT"].max())
        self._faces = hull.equations
        self._qT_over_Q = qT_over_Q

    def k_limit(self, Q: ArrayLike) -> Array:
        return np.minimum(self._qT_over_Q * np.asarray(Q, float), self.largest_qT)

    def __call__(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        x, k, Q = (np.asarray(values, float) for values in (x, k, Q))
        inside = (k >= 0) & (k <= self.k_limit(Q) + _ROUNDING)
        for along_x, along_Q, offset in self._faces:
            inside = inside & (along_x * x + along_Q * Q + offset <= _ROUNDING)
        return np.asarray(inside)
