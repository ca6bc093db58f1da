"""The few (Q, x1, x2) of a panel at which the learned factor is needed.

It is interpolated from a product grid in ln Q and a coordinate that stands for the rapidity. The
grid is repeated for each nucleus of a compound target and, with flavours, for each pair of labels.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.numerics.quadrature import gauss, lagrange
from kperp.theory.drell_yan.collision import Collision
from kperp.theory.drell_yan.coordinates import rapidity_coordinate
from kperp.theory.drell_yan.kinematics import panels
from kperp.theory.drell_yan.phase_space import PhaseSpace
from kperp.theory.drell_yan.point import Point

_MASS_NODES = 3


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
    constituent: Array  # the index among the constituents of the panel's target
    hadron1: Array  # the name of the Distribution that has x1
    hadron2: Array


def coarse_nodes(
    points: pd.DataFrame, fineness: int = 1, flavours: bool = False, nuclei: bool = False
) -> Nodes:
    """The nodes of every panel. They depend on its kinematics alone, and not on its qT."""
    grids = [
        (PanelNodes(rows[0], Collision.of(rows[0], nuclei), fineness, flavours), at)
        for rows, at in panels(points)
    ]
    widest = max((grid.count for grid, _ in grids), default=0)
    of_point, start = np.zeros((len(points), widest), dtype=int), 0
    for grid, positions in grids:
        of_point[positions] = start + np.pad(np.arange(grid.count), (0, widest - grid.count))
        start += grid.count
    panel = np.repeat(np.unique(points["panel"]), [grid.count for grid, _ in grids])
    Q, x1, x2 = np.hstack([np.empty((3, 0)), *(grid.places() for grid, _ in grids)])
    channels = np.hstack([np.empty((3, 0), int), *(grid.channels() for grid, _ in grids)])
    hadrons = np.hstack([np.empty((2, 0), object), *(grid.hadrons() for grid, _ in grids)])
    return Nodes(panel, Q, x1, x2, of_point, *channels, *hadrons)


class PanelNodes:
    """One panel's grid, numbered by mass, rapidity, the target's constituent and the labels."""

    def __init__(self, panel: Point, collision: Collision, fineness: int, flavours: bool) -> None:
        self._panel, self._collision = panel, collision
        self.pairs = collision.label_pairs() if flavours else [(0, 0)]
        self.coordinate = rapidity_coordinate(panel, collision, fineness, flavours)
        low, high = np.log([panel.Q_low, self.coordinate.highest_mass])
        masses = max(_MASS_NODES - self.coordinate.spare, ceil(_MASS_NODES * (high - low)))
        self._log_Q = gauss(low, high, masses * fineness)[0]
        constituents = range(len(collision.constituents))
        self._channels = [(*pair, index) for index in constituents for pair in self.pairs]
        self.count = len(self._log_Q) * len(self.coordinate.nodes) * len(self._channels)

    def places(self) -> Array:
        """Give the Q in GeV, x1 and x2 of every node, of shape (3, nodes)."""
        Q = np.exp(self._log_Q)[:, None]
        y = self.coordinate.rapidities(Q)
        x1, x2 = (np.minimum(Q / self._panel.sqrt_s * np.exp(sign * y), 1) for sign in (1, -1))
        places = np.reshape(np.broadcast_arrays(Q, x1, x2), (3, -1))
        return places.repeat(len(self._channels), axis=1)

    def channels(self) -> Array:
        """Give the labels that go with x1 and x2, and the constituent, of shape (3, nodes)."""
        return np.tile(np.transpose(self._channels), self.count // len(self._channels))

    def hadrons(self) -> Array:
        """Give the names of the Distributions that go with x1 and x2, of shape (2, nodes)."""
        names = [(self._collision.beam, part.hadron) for part in self._collision.constituents]
        return np.asarray(np.array(names, object)[self.channels()[2]].T)

    def interpolation(self, space: PhaseSpace) -> tuple[Array, Array]:
        """Give the weights that interpolate from this grid to the quadrature nodes of `space`.

        Those in mass have the shape (Q, mass nodes), and those in the second coordinate the shape
        (Q, y, its nodes).
        """
        second = self.coordinate.at(space.Q[:, None], space.y)
        return lagrange(self._log_Q, np.log(space.Q)), lagrange(self.coordinate.nodes, second)
