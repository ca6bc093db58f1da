"""The few (Q, x1, x2) of a panel at which the learned factor is needed.

It is interpolated from a product grid in ln Q and a second coordinate. For a fixed-target row that
is xF. For a range of rapidity it is (y / y_max)², with y_max = ln(√s/Q): the product s̃(x1) s̃(x2) is
even in y, and no node then has x > 1.
"""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.theory.resummed.kinematics import panels
from kperp.theory.resummed.phase_space import (
    PhaseSpace,
    fixed_target_rapidity,
    has_rapidity_range,
    least_rapidity,
    rapidity_ranges,
    xF_rule,
)
from kperp.theory.resummed.quadrature import gauss, lagrange

_MASS_NODES = 3
_XF_NODES = 3
_MOST_RAPIDITY_NODES = 5


@dataclass(frozen=True, eq=False)
class Nodes:
    """One entry a node, by ascending `panel`."""

    panel: Array
    Q: Array
    x1: Array
    x2: Array
    of_point: Array  # each point's nodes, (points, widest panel); padded with its panel's first


def coarse_nodes(points: pd.DataFrame, fineness: int = 1) -> Nodes:
    """The nodes of every panel. They depend on its kinematics alone, and not on its qT."""
    grids = [(PanelNodes(rows[0], fineness), at) for rows, at in panels(points)]
    widest = max((grid.count for grid, _ in grids), default=0)
    of_point, start = np.zeros((len(points), widest), dtype=int), 0
    for grid, positions in grids:
        of_point[positions] = start + np.pad(np.arange(grid.count), (0, widest - grid.count))
        start += grid.count
    panel = np.repeat(np.unique(points["panel"]), [grid.count for grid, _ in grids])
    Q, x1, x2 = np.hstack([np.empty((3, 0)), *(grid.places() for grid, _ in grids)])
    return Nodes(panel, Q, x1, x2, of_point)


class PanelNodes:
    """One panel's grid, numbered with the mass as the slower index."""

    def __init__(self, panel: Any, fineness: int) -> None:
        self._panel = panel
        low, high = np.log([panel.Q_low, panel.Q_high])
        masses = max(_MASS_NODES, ceil(_MASS_NODES * (high - low)))
        self._log_Q = gauss(low, high, masses * fineness)[0]
        if has_rapidity_range(panel):
            limits = np.log(panel.sqrt_s) - np.array([low, high])
            least, most = (
                least_rapidity(panel),
                min(np.abs(rapidity_ranges(panel)).max(), limits[0]),
            )
            count = min(2 + ceil(2 * (most - least)), _MOST_RAPIDITY_NODES)
            span = (least / limits[0]) ** 2, min(most / limits[1], 1) ** 2
            self._second = gauss(*span, count * fineness)[0]
        else:
            self._second = xF_rule(panel, _XF_NODES * fineness)[0]
        self.count = len(self._log_Q) * len(self._second)

    def places(self) -> Array:
        """Q, x1 and x2, of shape (3, nodes)."""
        panel, Q = self._panel, np.exp(self._log_Q)[:, None]
        if has_rapidity_range(panel):
            y = np.sqrt(self._second) * np.log(panel.sqrt_s / Q)
        else:
            y = fixed_target_rapidity(panel, Q, self._second)
        x1, x2 = (np.minimum(Q / panel.sqrt_s * np.exp(sign * y), 1) for sign in (1, -1))
        return np.reshape(np.broadcast_arrays(Q, x1, x2), (3, -1))

    def interpolation(self, space: PhaseSpace) -> tuple[Array, Array]:
        """The weights in mass, (Q, mass nodes), and in the second coordinate, (Q, y, its nodes)."""
        panel, Q = self._panel, space.Q[:, None]
        if has_rapidity_range(panel):
            second = (space.y / np.log(panel.sqrt_s / Q)) ** 2
        else:
            second = 2 * (Q if panel.fixed_xF else panel.Q) / panel.sqrt_s * np.sinh(space.y)
        return lagrange(self._log_Q, np.log(space.Q)), lagrange(self._second, second)
