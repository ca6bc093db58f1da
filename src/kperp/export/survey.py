"""A close look at the replicas along one axis, with which knots are tried without the fit."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import make_interp_spline

from kperp.arrays import Array
from kperp.config.export import Format
from kperp.export.interpolation import TRANSVERSE, reader_weights, stored_weights
from kperp.export.knots import Axis, Box, Knots
from kperp.export.shared_accuracy import BOUNDS, allowed_error, half_width
from kperp.export.shared_members import values_on
from kperp.export.subject import Subject

# Points along x, Q and the transverse axis in the whole box, when that axis is the surveyed one,
# and when it only gives the places of the lines. A block of the box has its share of those in Q.
_ALONG, _ACROSS = (129, 97, 161), (12, 14, 24)
_LEAST_ALONG, _LEAST_ACROSS = 17, 4
# Errors are taken at this many places between two surveyed points. Cells above a mass are narrow.
_FINER = (3, 8, 3)
# Many lines with a few replicas each tell more than a few lines with all.
_REPLICAS_A_LINE = 3
_NOISE = 1e-9


class Survey:
    """Lines along one axis of a block, each for one flavour and replica.

    Attributes:
        places: Where along the axis errors are taken, in even steps of its variable.
        flavours: Of shape (lines, flavours), with a 1 for each line's flavour.
        weights: Of shape (places, lines): the volume for which each point stands, in the variables
            of the whole box, or 0 where F is not judged.
    """

    def __init__(
        self, reference: Subject, whole: Box, block: Box, kind: Format, index: int
    ) -> None:
        self._kind, self._index, self._axis = kind, index, block.axes[index]
        lines, volumes = _lines(whole, block, index)
        self._surveyed = lines.axes[index]
        edges = self._axis.even(_FINER[index] * len(self._surveyed))
        self.places = np.sqrt(edges[1:] * edges[:-1])
        self._to_places = self._spline(self.places)

        values = values_on(reference, lines)
        # At its mass a quark is zero but for rounding, which the spline would spread below it.
        at_mass = np.isin(lines.Q, block.axes[1].kinks)[:, None]
        values[at_mass & (np.abs(values) < _NOISE * np.abs(values).max(axis=1, keepdims=True))] = 0
        width = self._refined(half_width(values))
        values = _few_replicas(values, index)
        true = self._refined(values)
        x, Q, transverse = (self.places if n == index else own for n, own in enumerate(lines.axes))
        if index == TRANSVERSE and not block.scaled:
            # F is judged up to k = Q, and the last lines stand for the top of the block too.
            Q = np.r_[Q[:-1], block.axes[1].ends[1]]
        at = Knots(x, Q, transverse, lines.scaled)
        allowed = BOUNDS[kind].multiple * allowed_error(true, width, at)
        judged = np.isfinite(allowed)
        volumes[index] = np.diff(whole.axes[index].variable(edges))
        weights = judged * np.einsum("a,b,c->abc", *volumes).astype(np.float32)

        used = self._columns(judged).any(axis=0)
        self._values, self._strictness, self.weights = (
            np.ascontiguousarray(self._columns(each)[:, used])
            for each in (values, 1 / allowed, weights)
        )
        flavour = np.indices(np.delete(values.shape, index + 2).tolist())[1].ravel()[used]
        self.flavours = np.eye(len(reference.pids), dtype=np.float32)[flavour]

    def excess(self, knots: Array) -> Array:
        """The reader's error along this axis over the bound, of shape (places, lines)."""
        stored = stored_weights(self._kind, self._index, knots, self._axis.kinks)
        read = reader_weights(self._kind, self._index, knots, self.places) @ stored
        read = read @ self._spline(knots)
        errors = (read - self._to_places).astype(np.float32) @ self._values
        return np.asarray(np.abs(errors, out=errors) * self._strictness)

    def _spline(self, at: Array) -> Array:
        """The surveyed points' weights in F at `at`: a quintic spline on each side of a kink."""
        axis, weights = self._axis, np.zeros((len(at), len(self._surveyed)))
        for low, high in pairwise(axis.breaks):
            own = np.flatnonzero((low <= self._surveyed) & (self._surveyed <= high))
            inside = (low <= at) & (at <= high)
            unit, degree = np.eye(len(self._surveyed))[own], min(5, len(own) - 1)
            spline = make_interp_spline(axis.variable(self._surveyed[own]), unit, degree)
            weights[inside] = spline(axis.variable(at[inside]))
        return weights

    def _refined(self, values: Array) -> Array:
        """Values whose last three axes are those of the lines, at `places`."""
        along = self._index - 3
        refined = np.tensordot(values, self._to_places.astype(np.float32), (along, 1))
        return np.moveaxis(refined, -1, along)

    def _columns(self, values: Array) -> Array:
        along = self._index - 3
        return np.moveaxis(values, along, 0).reshape(values.shape[along], -1)


def _lines(whole: Box, block: Box, index: int) -> tuple[Knots, list[Array]]:
    """The lattice of a survey, and the widths of the cells in whose middles its lines lie."""
    axes, widths = [], []
    for number, (own, of_whole) in enumerate(zip(block.axes, whole.axes, strict=True)):
        share = _length(of_whole._replace(ends=own.ends)) / _length(of_whole)
        edges = own.even(2 * max(_LEAST_ACROSS, round(share * _ACROSS[number])) + 1)
        step = _length(own) / max(_LEAST_ALONG, share * _ALONG[number])
        axes.append(own._replace(step=step).knots(np.ones(1)) if number == index else edges[1::2])
        widths.append(np.diff(of_whole.variable(edges[::2])))
    x, Q, transverse = axes
    return Knots(x, Q, transverse, block.scaled), widths


def _length(axis: Axis) -> float:
    return float(np.ptp(axis.positions(2)))


def _few_replicas(values: Array, index: int) -> Array:
    """A few of the replicas in `values`, drawn anew for each line along x, Q or k."""
    shape = [1, 1, *values.shape[2:]]
    shape[index + 2] = 1
    first = np.random.default_rng(0).integers(len(values), size=shape)
    rows = first + np.arange(min(_REPLICAS_A_LINE, len(values))).reshape(-1, 1, 1, 1, 1)
    return np.take_along_axis(values, rows % len(values), axis=0)
