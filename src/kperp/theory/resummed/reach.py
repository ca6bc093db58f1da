"""The momentum fractions that a table of points probes."""

import numpy as np
import pandas as pd

from kperp.data.collider import core_masses
from kperp.theory.resummed.phase_space import has_rapidity_range, rapidity_ranges

# Beyond this x a collider's rate has all but ended, whatever its range of rapidity.
_LARGEST_X = 0.4


def _largest_rapidity(points: pd.DataFrame) -> list[float]:
    return [
        np.abs(rapidity_ranges(row) or 0).max() if has_rapidity_range(row) else abs(row.y)
        for row in points.itertuples()
    ]


def reach(points: pd.DataFrame) -> pd.DataFrame:
    """The points, with x1 and x2 at the far end of each range of rapidity, and the core masses."""
    ranged, root = points["y_low"].notna(), points["Q"] / points["sqrt_s"]
    y = np.minimum(_largest_rapidity(points), np.maximum(np.log(_LARGEST_X / root), 0))
    return core_masses(points).assign(
        x1=points["x1"].mask(ranged, root * np.exp(y)),
        x2=points["x2"].mask(ranged, root * np.exp(-y)),
    )


def smallest_x(points: pd.DataFrame) -> float:
    """Of all that the integrals over the bins reach."""
    root = points["Q_low"] / points["sqrt_s"]
    return float(np.maximum(root**2, 0.5 * root / np.exp(_largest_rapidity(points))).min())
