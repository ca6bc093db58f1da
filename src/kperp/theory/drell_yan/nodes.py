"""The few (Q, x1, x2) of a panel at which the learned factor is needed.

It is interpolated from a product grid in ln Q and a second coordinate. For a fixed-target row that
is xF. For a range of rapidity it is (y / y_max)², with y_max = ln(√s/Q): the product s̃(x1) s̃(x2) is
even in y, and no node then has x > 1.

With flavours, the grid is repeated for each pair of labels. A pair's product is not even in y, but
at −y it is the swapped pair's at y. So the nodes keep to y > 0, and the coordinate is |y| / y_max.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.numerics.quadrature import gauss, lagrange
from kperp.theory.drell_yan.kinematics import panels
from kperp.theory.drell_yan.luminosity import per_nucleon
from kperp.theory.drell_yan.phase_space import (
    PhaseSpace,
    fixed_target_rapidity,
    has_rapidity_range,
    least_rapidity,
    rapidity_ranges,
    xF_rule,
)
from kperp.theory.drell_yan.point import Point
from kperp.theory.proton.labels import label_of
from kperp.theory.resummed.matching import QUARKS

_MASS_NODES = 3
_XF_NODES = 3
_MOST_RAPIDITY_NODES = 5


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of all panels, by ascending `panel`.

    Every array but `of_point` has the shape (nodes,). Q is in GeV.
    """

    panel: Array
    Q: Array
    x1: Array
    x2: Array
    of_point: Array  # each point's nodes, (points, widest panel); padded with its panel's first
    label1: Array  # the index in LABELS of the parton with x1; zero without flavours
    label2: Array


def partners(panel: Point) -> Array:
    """The share with which the target's parton j annihilates the beam's parton i, as a matrix.

    Both indices run over the proton's QUARKS. An antiproton beam conjugates i, and the neutrons of
    a nuclear target exchange u and d in j.
    """
    proton = dict(zip(QUARKS, np.eye(len(QUARKS)), strict=True))
    target = per_nucleon(proton, panel.z_over_a)
    sign = -1 if panel.beam == "proton" else 1
    return np.stack([target[sign * q] for q in QUARKS])


def coarse_nodes(points: pd.DataFrame, fineness: int = 1, flavours: bool = False) -> Nodes:
    """The nodes of every panel. They depend on its kinematics alone, and not on its qT."""
    grids = [(PanelNodes(rows[0], fineness, flavours), at) for rows, at in panels(points)]
    widest = max((grid.count for grid, _ in grids), default=0)
    of_point, start = np.zeros((len(points), widest), dtype=int), 0
    for grid, positions in grids:
        of_point[positions] = start + np.pad(np.arange(grid.count), (0, widest - grid.count))
        start += grid.count
    panel = np.repeat(np.unique(points["panel"]), [grid.count for grid, _ in grids])
    Q, x1, x2 = np.hstack([np.empty((3, 0)), *(grid.places() for grid, _ in grids)])
    label1, label2 = np.hstack([np.empty((2, 0), int), *(grid.labels() for grid, _ in grids)])
    return Nodes(panel, Q, x1, x2, of_point, label1, label2)


class PanelNodes:
    """One panel's grid, numbered by mass, then the second coordinate, then the pair of labels."""

    def __init__(self, panel: Point, fineness: int, flavours: bool) -> None:
        self._panel, self._power = panel, 1 if flavours else 2
        self.pairs = [(0, 0)]
        if flavours:
            meeting = np.argwhere(partners(panel))
            self.pairs = sorted({(label_of(QUARKS[i]), label_of(QUARKS[j])) for i, j in meeting})
        low, high = np.log([panel.Q_low, panel.Q_high])
        # Pairs multiply the cost of training, and a narrow fixed-target bin has nodes to spare.
        spare = int(flavours and not has_rapidity_range(panel))
        masses = max(_MASS_NODES - spare, ceil(_MASS_NODES * (high - low)))
        self._log_Q = gauss(low, high, masses * fineness)[0]
        if has_rapidity_range(panel):
            limits = np.log(panel.sqrt_s) - np.array([low, high])
            least, most = (
                least_rapidity(panel),
                min(np.abs(rapidity_ranges(panel)).max(), limits[0]),
            )
            count = min(2 + ceil(2 * (most - least)), _MOST_RAPIDITY_NODES)
            span = (least / limits[0]) ** self._power, min(most / limits[1], 1) ** self._power
            self._second = gauss(*span, count * fineness)[0]
        else:
            self._second = xF_rule(panel, (_XF_NODES - spare) * fineness)[0]
        self.count = len(self._log_Q) * len(self._second) * len(self.pairs)

    def places(self) -> Array:
        """Give the Q in GeV, x1 and x2 of every node, of shape (3, nodes)."""
        panel, Q = self._panel, np.exp(self._log_Q)[:, None]
        if has_rapidity_range(panel):
            y = self._second ** (1 / self._power) * np.log(panel.sqrt_s / Q)
        else:
            y = fixed_target_rapidity(panel, Q, self._second)
        x1, x2 = (np.minimum(Q / panel.sqrt_s * np.exp(sign * y), 1) for sign in (1, -1))
        return np.reshape(np.broadcast_arrays(Q, x1, x2), (3, -1)).repeat(len(self.pairs), axis=1)

    def labels(self) -> Array:
        """Give the labels that go with x1 and x2 at every node, of shape (2, nodes)."""
        return np.tile(np.transpose(self.pairs), self.count // len(self.pairs))

    def interpolation(self, space: PhaseSpace) -> tuple[Array, Array]:
        """Give the weights that interpolate from this grid to the quadrature nodes of `space`.

        Those in mass have the shape (Q, mass nodes), and those in the second coordinate the shape
        (Q, y, its nodes).
        """
        panel, Q = self._panel, space.Q[:, None]
        if has_rapidity_range(panel):
            second = np.abs(space.y / np.log(panel.sqrt_s / Q)) ** self._power
        else:
            second = 2 * (Q if panel.fixed_xF else panel.Q) / panel.sqrt_s * np.sinh(space.y)
        return lagrange(self._log_Q, np.log(space.Q)), lagrange(self._second, second)
