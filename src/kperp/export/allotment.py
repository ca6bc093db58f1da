"""How a limited number of knots is best spent, among blocks, axes and the parts of each axis.

A point whose error along one axis is r times the bound has the loss ln(1 + r³): next to
nothing well within the bound, and growing only slowly beyond it, so that a hopeless point takes no
knots from the others. The sum over the flavours of each one's mean loss squared is least, for a
given size, where halving any cell gains the same loss for each knot that it adds to the lattice.
"""

from collections.abc import Sequence
from math import prod

import numpy as np
from scipy.ndimage import gaussian_filter1d

from kperp.arrays import Array
from kperp.config.export import Format
from kperp.export.interpolation import ORDER
from kperp.export.knots import Axis, Box
from kperp.export.survey import Survey

# A cell whose errors are all below this share of the bound is fine enough, whatever room is left.
_AMPLE = 0.25
# Crowding is constant in each of this many parts of an axis.
_PARTS = 1024
_ROUNDS = 8
# The weight of each round in the flavours' urgency.
_DAMPING = 1 / 3
# The most by which a round narrows or widens a cell.
_MOST_CHANGE = 2.0
# The least and the most crowding. The first keeps knots where no point is judged.
_LIMITS = 0.4, 64
# In cells. Cubics lose accuracy where the spacing changes abruptly.
_SMOOTHING = 0.7


def allotted(
    blocks: Sequence[Box], surveys: Sequence[Sequence[Survey]], kind: Format, most: float
) -> Array:
    """The crowding, of shape (blocks, axes, parts), for at most `most` knots in all."""
    crowding, urgency = np.ones((len(blocks), 3, _PARTS)), np.ones(1)
    for _ in range(_ROUNDS):
        cells = [
            [_Cells(*each, ORDER[kind]) for each in zip(block.axes, own, rows, strict=True)]
            for block, own, rows in zip(blocks, surveys, crowding, strict=True)
        ]
        # Undamped, the flavours would take the knots from each other in turn.
        urgency = urgency ** (1 - _DAMPING) * _urgency(cells) ** _DAMPING
        crowding = _improved(cells, urgency, most)
    return crowding


class _Cells:
    """The cells between the trial knots of one axis, with what narrowing each would gain.

    Attributes:
        loss: Each flavour's loss along this axis, summed over its judged volume.
        volume: That volume.
    """

    def __init__(self, axis: Axis, survey: Survey, crowding: Array, order: int) -> None:
        knots = axis.knots(crowding)
        excess, count = survey.excess(knots), len(knots) - 1
        cubed = excess**2 * excess
        self.loss = (survey.weights * np.log1p(cubed)).sum(axis=0) @ survey.flavours
        self.volume = survey.weights.sum(axis=0) @ survey.flavours
        # The loss's slope in the logarithm of the cell's width, but for a constant factor.
        slopes = (survey.weights * cubed / (1 + cubed)) @ survey.flavours
        edges, places = axis.variable(knots), axis.variable(survey.places)
        cell = np.searchsorted(edges[1:-1], places)
        self._slopes, worst = np.zeros((count, slopes.shape[1])), np.zeros(count)
        np.add.at(self._slopes, cell, slopes)
        np.maximum.at(worst, cell, excess.max(axis=1, initial=0))
        # A cell too narrow to hold a place tells nothing.
        self._seen = np.bincount(cell, minlength=count) > 0
        self._ample = np.log(np.maximum(worst / _AMPLE, 1e-9)) / order
        self._now = np.log(axis.step / np.diff(edges))
        self._middles = (edges[1:] + edges[:-1]) / 2
        self._parts = axis.positions(2 * _PARTS + 1)[1::2]
        self._pieces = np.split(np.arange(count), np.searchsorted(knots, axis.breaks[1:-1]))
        self._piece_of_part = np.searchsorted(
            axis.variable(np.array(axis.breaks[1:-1])), self._parts
        )
        self._order, self.axis, self.count = order, axis, len(knots)

    def wanted(self, worth: Array) -> Array:
        """The crowding if each flavour's loss has this `worth`, in knots along this axis."""
        gain = np.log(np.maximum(self._slopes @ worth, 1e-30)) / (2 * self._order + 1)
        change = np.clip(np.minimum(gain, self._ample), *np.log([1 / _MOST_CHANGE, _MOST_CHANGE]))
        wanted = np.clip(self._now + change * self._seen, *np.log(_LIMITS))
        # What one side of a kink needs says nothing of the other.
        smoothed = [
            np.interp(
                self._parts,
                self._middles[cells],
                gaussian_filter1d(wanted[cells], _SMOOTHING, mode="nearest"),
            )
            for cells in self._pieces
        ]
        return np.asarray(np.exp(np.choose(self._piece_of_part, smoothed)))


def _urgency(blocks: list[list[_Cells]]) -> Array:
    """The slope of the goal in each flavour's loss, but for a constant factor."""
    axes = [cells for block in blocks for cells in block]
    volume = np.maximum(sum(cells.volume for cells in axes), 1e-30)
    return np.asarray(sum(cells.loss for cells in axes) / volume**2)


def _improved(blocks: list[list[_Cells]], urgency: Array, most: float) -> Array:
    """The crowding of the next round, at the price of a knot that spends `most` of them."""
    axes = [cells for block in blocks for cells in block]
    counts = np.array([[cells.count for cells in block] for block in blocks])
    # A knot on one axis adds a whole plane of the lattice.
    costs = (counts.prod(axis=1, keepdims=True) / counts).ravel()

    def crowding(log_worth: float) -> Array:
        worth = urgency * np.exp(log_worth)
        rows = [cells.wanted(worth / cost) for cells, cost in zip(axes, costs, strict=True)]
        return np.reshape(rows, (len(blocks), 3, _PARTS))

    low, high = -20.0, 80.0
    for _ in range(14):
        middle = (low + high) / 2
        size = sum(
            prod(cells.axis.count(row) for cells, row in zip(block, rows, strict=True))
            for block, rows in zip(blocks, crowding(middle), strict=True)
        )
        low, high = (middle, high) if size <= most else (low, middle)
    return crowding(low)
