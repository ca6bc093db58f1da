"""Kinematics worth plotting, whatever data were fitted."""

from typing import TypeVar

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.arrays import Array

Item = TypeVar("Item")


def spread(items: list[Item], count: int) -> list[Item]:
    """Up to `count` of them, each from the middle of an equal share of the list."""
    count = min(count, len(items))
    return [items[int((share + 0.5) * len(items) / count)] for share in range(count)]


def fitted_panels(fit: Fit) -> pd.DataFrame:
    """A row for each panel with fitted points."""
    return fit.inputs.fitted_points.groupby("panel").first()


def places_among(table: pd.DataFrame, x: str, count: int) -> list[tuple[float, float]]:
    """Up to `count` (x, Q) of a table from low to high Q, each with the middle x of its Q."""
    middles = [(spread(sorted(set(own)), 1)[0], Q) for Q, own in table.groupby("Q")[x]]
    return spread(middles, count)


def window(fit: Fit, x_nodes: int, Q_nodes: int) -> tuple[Array, Array]:
    """Axes in x and Q that frame the support, within the PDF table."""
    (x_low, Q_low), (x_high, Q_high) = fit.support.outline.min(0), fit.support.outline.max(0)
    x = np.clip([0.7 * x_low, min(1.1 * x_high, (1 + x_high) / 2)], *fit.inputs.pdf.x_range)
    Q = np.clip([Q_low - 0.5, Q_high + 0.5], *fit.inputs.pdf.Q_range)
    return np.linspace(x[0], x[1], x_nodes), np.linspace(Q[0], Q[1], Q_nodes)
