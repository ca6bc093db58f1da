"""The coordinates that stand for the rapidity where a learned factor is interpolated."""

from abc import ABC, abstractmethod
from math import ceil

import numpy as np

from kperp.arrays import Array
from kperp.numerics.quadrature import gauss
from kperp.theory.distribution import PROTON
from kperp.theory.drell_yan.collision import Collision
from kperp.theory.drell_yan.phase_space import (
    fixed_target_rapidity,
    has_rapidity_range,
    highest_mass,
    integrates_fractions,
    least_rapidity,
    rapidity_limits,
    rapidity_ranges,
    xF_rule,
)
from kperp.theory.drell_yan.point import Point

_XF_NODES = 3
_MOST_NODES = 5


class Coordinate(ABC):
    """A function of Q and y, with the few values of it at which the learned factor is needed.

    Attributes:
        nodes: Those values.
        highest_mass: Up to where the nodes in mass must reach, in GeV.
        spare: How many nodes in mass the panel can do without.
        folds: Whether y < 0 has the nodes of −y, so that the target's parton has their x1.
    """

    nodes: Array
    spare = 0
    folds = False

    def __init__(self, panel: Point) -> None:
        self._panel, self.highest_mass = panel, panel.Q_high

    @abstractmethod
    def at(self, Q: Array, y: Array) -> Array:
        """Its value at masses and rapidities that broadcast."""

    @abstractmethod
    def rapidities(self, Q: Array) -> Array:
        """The y of its nodes, of shape (masses, nodes), for Q of shape (masses, 1)."""


def rapidity_coordinate(
    panel: Point, collision: Collision, fineness: int, flavours: bool
) -> Coordinate:
    """The coordinate that suits a panel. `fineness` multiplies the number of its nodes."""
    if has_rapidity_range(panel) and collision.beam == PROTON:
        return _Folded(panel, fineness, flavours)
    if has_rapidity_range(panel) or integrates_fractions(panel):
        return _BetweenLimits(panel, fineness)
    return _FeynmanX(panel, fineness, flavours)


class _FeynmanX(Coordinate):
    """xF, for a row at one y or xF, or averaged over a range of xF."""

    def __init__(self, panel: Point, fineness: int, flavours: bool) -> None:
        super().__init__(panel)
        # Pairs of labels multiply the cost of training, and such a narrow bin has nodes to spare.
        self.spare = int(flavours)
        self.nodes = xF_rule(panel, (_XF_NODES - self.spare) * fineness)[0]

    def at(self, Q: Array, y: Array) -> Array:
        panel = self._panel
        return np.asarray(2 * (Q if panel.fixed_xF else panel.Q) / panel.sqrt_s * np.sinh(y))

    def rapidities(self, Q: Array) -> Array:
        return fixed_target_rapidity(self._panel, Q, self.nodes)


class _Folded(Coordinate):
    """(y / y_max)², with y_max = ln(√s/Q), where both hadrons have the proton's profiles.

    The product s̃(x1) s̃(x2) is then even in y, and no node has x > 1. With flavours a pair's product
    is not even, but at −y it is the swapped pair's at y, so the coordinate is |y| / y_max. This
    holds on a nucleus too, whose broadening does not depend on x; its PDFs are never folded.
    """

    folds = True

    def __init__(self, panel: Point, fineness: int, flavours: bool) -> None:
        super().__init__(panel)
        self._power = 1 if flavours else 2
        limits = np.log(panel.sqrt_s) - np.log([panel.Q_low, panel.Q_high])
        least, most = least_rapidity(panel), min(np.abs(rapidity_ranges(panel)).max(), limits[0])
        span = (least / limits[0]) ** self._power, min(most / limits[1], 1) ** self._power
        self.nodes = gauss(*span, _node_count(most - least) * fineness)[0]

    def at(self, Q: Array, y: Array) -> Array:
        return np.asarray(np.abs(y / np.log(self._panel.sqrt_s / Q)) ** self._power)

    def rapidities(self, Q: Array) -> Array:
        return np.asarray(self.nodes ** (1 / self._power) * np.log(self._panel.sqrt_s / Q))


class _BetweenLimits(Coordinate):
    """The share of the way from the least to the greatest y that the row has at each mass."""

    def __init__(self, panel: Point, fineness: int) -> None:
        super().__init__(panel)
        self.highest_mass = highest_mass(panel)
        low, high = rapidity_limits(panel, np.linspace(panel.Q_low, self.highest_mass, 5))
        self.nodes = gauss(0, 1, _node_count((high - low).max()) * fineness)[0]

    def at(self, Q: Array, y: Array) -> Array:
        low, high = rapidity_limits(self._panel, Q)
        return np.asarray((y - low) / (high - low))

    def rapidities(self, Q: Array) -> Array:
        low, high = rapidity_limits(self._panel, Q)
        return np.asarray(low + self.nodes * (high - low))


def _node_count(width: float) -> int:
    """How many nodes a range of rapidity of this width gets."""
    return min(2 + ceil(2 * width), _MOST_NODES)
