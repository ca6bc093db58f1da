"""Each member's own knots, crowded wherever its reader would miss the tolerance.

A member is surveyed once on an even lattice. Quintic splines through the survey then stand in
for it, so that knots can be tried without running the network again. To first order the errors
of the three axes add, so each is refined alone, to a third of the tolerance.
"""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import binary_dilation, gaussian_filter1d, maximum_filter1d

from kperp.arrays import Array
from kperp.config.export import Export, Format
from kperp.export.accuracy import INTEGRAL_TOLERANCE, SMALLEST_XF, TOLERANCE, yardstick
from kperp.export.interpolation import ORDER, TRANSVERSE, reader_weights
from kperp.export.knots import Axis, Box, Knots
from kperp.export.members import Sample, on_knots
from kperp.export.subject import Subject

_LATTICE = 65
# Crowding is constant in each of this many parts of an axis.
_PARTS = 256
_SHARE = 1 / 3
# The integral over k is the collinear PDF, which is steep in x alone.
_SHARE_OF_INTEGRAL = (0.45, 0.15)
# Where in a cell a line, and a cubic with estimated slopes, err most.
_WORST_PLACES = {"neopdf": (0.25, 0.5, 0.75), "lhagrid": (0.5,), "tmdlib": (0.4,)}
# The first rounds may also thin out knots that the coarse start asked for wrongly.
_FREE_ROUNDS, _ROUNDS = 2, 12
# Aiming below the allowed error ends the rounds sooner.
_AIM = 0.9
# Along one axis, and in all: these bound the work for a replica that has a step.
_MOST_CROWDING, _MOST_REFINEMENT = 64, 400


def member_knots(
    subject: Subject, settings: Export, box: Box, kind: Format
) -> Iterator[tuple[int, Knots]]:
    """Each member's number and knots. The mean comes last."""
    lattice = box.lattice(_LATTICE)
    supported = subject.support(lattice.x[:, None, None], lattice.k, lattice.Q[:, None])
    if settings.refinement == 1 or not supported.any():
        plain = box.knots(np.full((3, 1), settings.density))
        yield from ((number, plain) for number in (*range(1, len(subject) + 1), 0))
        return
    judged = binary_dilation(supported, np.ones((3, 3, 3)))
    for number, survey in on_knots(subject, lattice).members():
        crowding = _needed(survey, judged, box, kind)
        yield number, box.knots(settings.density * _held_to(settings.refinement, crowding))


def _needed(survey: Sample, judged: Array, box: Box, kind: Format) -> Array:
    allowed = np.where(judged, _SHARE * TOLERANCE[kind] * yardstick(survey), np.inf)
    size = np.maximum(np.abs(survey.collinear), SMALLEST_XF)
    in_integral = np.where(judged[..., 0], INTEGRAL_TOLERANCE * size, np.inf)
    rows = []
    for index, axis in enumerate(box.axes):
        curves, bounds = _columns(survey.values, index), _columns(allowed, index)
        if index != TRANSVERSE:
            curves = np.c_[curves, _columns(survey.collinear, index)]
            bounds = np.c_[bounds, _SHARE_OF_INTEGRAL[index] * _columns(in_integral, index)]
        used = np.isfinite(bounds).any(axis=0)
        rows.append(_Curves(kind, index, axis, curves[:, used], bounds[:, used]).needed())
    return np.array(rows)


def _held_to(most: float | None, crowding: Array) -> Array:
    """`crowding`, eased until it multiplies the knots by no more than `most`.

    One factor eases all parts, so that their errors grow alike.
    """
    eased = np.maximum(1, np.linspace(0, 1, 1001)[:, None, None] * crowding)
    return np.asarray(eased[eased.mean(axis=2).prod(axis=1) <= (most or _MOST_REFINEMENT)][-1])


def _columns(values: Array, axis: int) -> Array:
    """A column for each line of the survey along `axis`; `values` starts with the flavours."""
    return np.moveaxis(values, axis + 1, 0).reshape(_LATTICE, -1).astype(np.float32)


class _Curves:
    """Columns of surveyed `values` along one axis, each with the error `allowed` at each point."""

    def __init__(self, kind: Format, index: int, axis: Axis, values: Array, allowed: Array) -> None:
        self._kind, self._index, self._axis = kind, index, axis
        self._values = values
        self._strictness = np.maximum(1 / allowed[1:], 1 / allowed[:-1])
        self._lattice = axis.variable(axis.even(len(values)))
        self._spline = make_interp_spline(self._lattice, np.eye(len(values)), k=5)

    def needed(self) -> Array:
        """The crowding in each part of the axis at which no curve errs by more than allowed."""
        axis, crowding = self._axis, np.ones(_PARTS)
        middles = axis.positions(2 * _PARTS + 1)[1::2]
        for attempt in range(_ROUNDS):
            knots = axis.knots(crowding)
            excess = self._excess(knots)
            if excess.max() <= 1 and not 0 < attempt < _FREE_ROUNDS:
                break
            edges = axis.variable(knots)
            wanted = axis.step / np.diff(edges) * (excess / _AIM) ** (1 / ORDER[self._kind])
            # Cubics lose accuracy where the spacing changes abruptly.
            wanted = maximum_filter1d(np.clip(wanted, 1, _MOST_CROWDING), 3)
            wanted = np.exp(gaussian_filter1d(np.log(wanted), 1, mode="nearest"))
            wanted = np.interp(middles, (edges[1:] + edges[:-1]) / 2, wanted)
            crowding = wanted if attempt < _FREE_ROUNDS else np.maximum(crowding, wanted)
        return crowding

    def _excess(self, knots: Array) -> Array:
        """The largest ratio of the reader's error to the allowed one, in each cell."""
        variable = self._axis.variable
        on_knots, excess = self._spline(variable(knots)), np.zeros(len(knots) - 1)
        for place in _WORST_PLACES[self._kind]:
            at = knots[:-1] + place * np.diff(knots)
            read = reader_weights(self._kind, self._index, knots, at) @ on_knots
            errors = (read - self._spline(variable(at))).astype(np.float32) @ self._values
            interval = np.searchsorted(self._lattice[1:-1], variable(at))
            excess = np.maximum(excess, (np.abs(errors) * self._strictness[interval]).max(axis=1))
        return excess
