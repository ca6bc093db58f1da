"""Kinematics worth plotting, whatever data were fitted."""

from typing import TypeVar

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.figures import Figures
from kperp.features import COLLINS_SOPER
from kperp.theory.distribution import PROTON

Item = TypeVar("Item")
_K_POINTS = 121


def k_axis(k_max: float) -> Array:
    """Even steps in k from 0 to `k_max`, in GeV."""
    return np.linspace(0, k_max, _K_POINTS)


def k_reach(Q: float) -> float:
    """The k, in GeV, at which an evolved TMD at this Q has all but left a linear axis."""
    return float(1.2 * np.sqrt(Q))


def k_end(fit: Fit, settings: Figures, Q: float) -> float:
    """The end of a linear k axis, in GeV. TMDs that evolve are narrower at a lower Q."""
    return min(settings.k_max, k_reach(Q)) if COLLINS_SOPER in fit.provides else settings.k_max


def spread(items: list[Item], count: int) -> list[Item]:
    """Up to `count` of the items, each from the middle of an equal share of the list."""
    count = min(count, len(items))
    return [items[int((share + 0.5) * len(items) / count)] for share in range(count)]


def fitted_panels(fit: Fit) -> pd.DataFrame:
    """A row for each panel with fitted points."""
    return fit.inputs.fitted_points.groupby("panel").first()


def probed_panels(fit: Fit, hadron: str = PROTON) -> pd.DataFrame:
    """A row of `Theory.probes` for each leg of a fitted panel that bears on a hadron's profile."""
    return fit.theory.probes_of(hadron).drop_duplicates(["panel", "leg"])


def probed_places(fit: Fit, count: int) -> list[tuple[float, float]]:
    """Up to `count` (x, Q) at which fitted panels probe the proton, from low to high Q."""
    panels = probed_panels(fit).drop_duplicates("panel")
    return places_among(panels.assign(x=np.sqrt(panels["x"] * panels["x_near"])), "x", count)


def places_among(table: pd.DataFrame, x: str, count: int) -> list[tuple[float, float]]:
    """Up to `count` (x, Q) of a table from low to high Q, each with the middle x of its Q."""
    middles = [(spread(sorted(set(at_Q)), 1)[0], Q) for Q, at_Q in table.groupby("Q")[x]]
    return spread(middles, count)


def supported_place(fit: Fit) -> tuple[float, float]:
    """An (x, Q) amid the data, in round numbers if they are supported too."""
    ((x, Q),) = probed_places(fit, 1)
    rounded = float(f"{x:.2g}")
    return rounded if fit.supported(rounded, 0, Q) else x, Q


def window(fit: Fit, x_nodes: int, Q_nodes: int, hadron: str = PROTON) -> tuple[Array, Array]:
    """Axes in x and Q (in GeV) that frame a hadron's support, within its collinear table."""
    support = fit.support_of(hadron)
    table = fit.theory.collinear[fit.distribution(hadron).collinear_set]
    (x_low, Q_low), (x_high, Q_high) = support.outline.min(0), support.outline.max(0)
    x = np.clip([0.7 * x_low, min(1.1 * x_high, (1 + x_high) / 2)], *table.x_range)
    margin = (0.15 * Q_low, 0.15 * Q_high) if support.logarithmic else (0.5, 0.5)
    Q = np.clip([Q_low - margin[0], Q_high + margin[1]], *table.Q_range)
    spaced = np.geomspace if support.logarithmic else np.linspace
    return spaced(x[0], x[1], x_nodes), spaced(Q[0], Q[1], Q_nodes)
