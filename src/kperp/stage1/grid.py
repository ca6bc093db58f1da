"""The (x1, x2, qT, Q) grid on which Stage I is stored, and where on it the data lie."""

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.training import Grid

_MARGIN = 1.05


def grid_axes(points: pd.DataFrame, settings: Grid) -> dict[str, Array]:
    """Axes that span the fitted points; x1 and x2 share theirs."""
    x = points[["x1", "x2"]].to_numpy()
    return {
        "x": np.geomspace(x.min() / _MARGIN, min(x.max() * _MARGIN, 1), settings.x),
        "qT": np.linspace(0, points["qT"].max(), settings.qT),
        "Q": np.geomspace(points["Q_low"].min(), points["Q_high"].max(), settings.Q),
    }


def _cell(axis: Array, value: float) -> Array:
    """The nodes on either side of `value`."""
    return np.abs(np.log(axis / value)) < np.log(axis[1] / axis[0])


def grid_support(points: pd.DataFrame, axes: dict[str, Array]) -> Array:
    """The corners of the cells that hold a panel, in either ordering, up to its largest qT."""
    x, qT, Q = axes["x"], axes["qT"], axes["Q"]
    support = np.zeros((len(x), len(x), len(qT), len(Q)), bool)
    for panel in points.groupby("panel")[["x1", "x2", "qT", "Q"]].max().itertuples():
        near = _cell(x, panel.x1), _cell(x, panel.x2), qT <= panel.qT, _cell(Q, panel.Q)
        support[np.ix_(*near)] = True
    return support | support.swapaxes(0, 1)
