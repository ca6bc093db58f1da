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
    """The convex hull in (x, Q) of what the fitted points probe, up to the qT cut.

    `probes` has the columns `x`, `Q_low`, `Q_high` and `k` of `Process.probes`. If `logarithmic`,
    the hull is that in (ln x, ln Q).
    """

    def __init__(self, probes: pd.DataFrame, qT_over_Q: float, logarithmic: bool = False) -> None:
        corners = np.concatenate(
            [
                np.stack([probes["x"] * stretch, probes[edge]], axis=1)
                for edge in ("Q_low", "Q_high")
                for stretch in (1 - _X_MARGIN, 1 + _X_MARGIN)
            ]
        )
        self.logarithmic = logarithmic
        hull = ConvexHull(self._mapped(corners))
        self.outline: Array = corners[hull.vertices]
        self.largest_qT = float(probes["k"].max())
        self._faces = hull.equations
        self.qT_over_Q = qT_over_Q

    def k_limit(self, Q: ArrayLike) -> Array:
        """The largest supported k, in GeV."""
        return np.minimum(self.qT_over_Q * np.asarray(Q, float), self.largest_qT)

    def __call__(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        k = np.asarray(k, float)
        inside = (k >= 0) & (k <= self.k_limit(Q) + _ROUNDING)
        x, Q = self._mapped(x), self._mapped(Q)
        for along_x, along_Q, offset in self._faces:
            inside = inside & (along_x * x + along_Q * Q + offset <= _ROUNDING)
        return np.asarray(inside)

    def _mapped(self, values: ArrayLike) -> Array:
        values = np.asarray(values, float)
        return np.log(np.maximum(values, 1e-300)) if self.logarithmic else values


def with_both_ends(probes: pd.DataFrame) -> pd.DataFrame:
    """The probes and a copy at their `x_near`, for a hadron that is only beam or only target.

    The proton needs none: between its two legs it already spans each range of x.
    """
    return pd.concat([probes, probes.assign(x=probes["x_near"])])
