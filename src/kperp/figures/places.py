"""Kinematics worth plotting, whatever data were fitted."""

from typing import TypeVar

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.figures import Figures

Item = TypeVar("Item")
_K_POINTS = 121


def k_axis(k_max: float) -> Array:
    return np.linspace(0, k_max, _K_POINTS)


def k_reach(Q: float) -> float:
    """Where an evolved TMD has all but left a linear axis."""
    return float(1.2 * np.sqrt(Q))


def k_end(fit: Fit, settings: Figures, Q: float) -> float:
    """The end of a linear k axis."""
    return min(settings.k_max, k_reach(Q)) if fit.config.evolved else settings.k_max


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


def supported_place(fit: Fit) -> tuple[float, float]:
    """An (x, Q) amid the data, in round numbers if they are supported too."""
    ((x, Q),) = places_among(fitted_panels(fit), "x1", 1)
    rounded = float(f"{x:.2g}")
    return rounded if fit.supported(rounded, 0, Q) else x, Q


def window(fit: Fit, x_nodes: int, Q_nodes: int) -> tuple[Array, Array]:
    """Axes in x and Q that frame the support, within the PDF table."""
    (x_low, Q_low), (x_high, Q_high) = fit.support.outline.min(0), fit.support.outline.max(0)
    x = np.clip([0.7 * x_low, min(1.1 * x_high, (1 + x_high) / 2)], *fit.inputs.pdf.x_range)
    margin = (0.15 * Q_low, 0.15 * Q_high) if fit.support.logarithmic else (0.5, 0.5)
    Q = np.clip([Q_low - margin[0], Q_high + margin[1]], *fit.inputs.pdf.Q_range)
    spaced = np.geomspace if fit.support.logarithmic else np.linspace
    return spaced(x[0], x[1], x_nodes), spaced(Q[0], Q[1], Q_nodes)
