"""The accuracy asked of a grid with shared knots, and a check of each member as it is written."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.config.export import Format
from kperp.export.accuracy import SMALLEST_SHARE_OF_PEAK
from kperp.export.interpolation import CENTRED, TRANSVERSE, reader_weights
from kperp.export.knots import Axis, Box, Knots
from kperp.export.members import Member
from kperp.export.shared_members import members_on
from kperp.export.subject import Subject


class Bound(NamedTuple):
    """At most the `share` of a flavour's points may exceed this `multiple` of `allowed_error`."""

    multiple: float
    share: float

    def in_words(self, band: str = "band") -> str:
        """The error that a point may have."""
        of_value, of_band = self.multiple * _TOLERANCE, self.multiple * _SHARE_OF_BAND
        return f"the larger of {of_value:.1%} of F and {of_band:g} of the {band}'s half-width"


BOUNDS = {"neopdf": Bound(1, 0.005), "lhagrid": Bound(2, 0.01), "tmdlib": Bound(2, 0.01)}
_TOLERANCE, _SHARE_OF_BAND = 0.005, 0.1

# Misses lie in thin sheets, such as that just above a mass. Several small lattices measure their
# share far better than one large lattice, which has few distinct values along each axis.
_LATTICES, _POINTS = 10, (10, 16, 24)
_CHOICES = 11
# The first replicas give the band, which bounds the memory.
_REPLICAS_OF_BAND = 50
_CENTRED_VALUES = (
    "Made for linear interpolation in ln x, ln kT and ln Q: each is moved from the fit's value, "
    "typically by under 1%, so that the errors between the knots are centred on zero."
)


def half_width(replicas: Array) -> Array:
    """Half the width of the band of values whose first axis runs over the replicas."""
    _, low, high = band(replicas)
    return np.asarray((high - low) / 2)


def allowed_error(values: Array, width: Array, knots: Knots) -> Array:
    """The larger of 0.5% of F on `knots` and a tenth of the band's half-width there.

    It is infinite where F is not judged.
    """
    peak = np.abs(values).max(axis=-1, keepdims=True)
    judged = (values > SMALLEST_SHARE_OF_PEAK * peak) & (knots.k <= knots.Q[:, None])
    return np.where(judged, np.maximum(_TOLERANCE * values, _SHARE_OF_BAND * width), np.inf)


class Probe:
    """Interpolates members as their reader does, on random lattices that span the whole box."""

    def __init__(self, subject: Subject, box: Box, kind: Format) -> None:
        rng = np.random.default_rng(0)
        dealt = (_dealt(axis, count, rng) for axis, count in zip(box.axes, _POINTS, strict=True))
        self._lattices = [Knots(x, Q, k, box.scaled) for x, Q, k in zip(*dealt, strict=True)]
        self._subject, self._kind, self._bound = subject, kind, BOUNDS[kind]
        self._names = [name for _, name in sorted(subject.distribution.flavours.items())]
        self._worst, self._missed, self._judged = np.zeros((3, len(self._names)))

    def checked(self, members: Iterable[Member], blocks: list[Knots]) -> Iterator[Member]:
        """Pass on the members, which have these knots, and add their errors to the tally."""
        truths = (
            np.array(own, np.float32) for _, own in members_on(self._subject, *self._lattices)
        )
        first = list(islice(truths, min(len(self._subject), _REPLICAS_OF_BAND)))
        widths = [half_width(np.array(replicas)) for replicas in zip(*first, strict=True)]
        readings = [_Reading(self._kind, knots, self._lattices) for knots in blocks]
        for member, truth in zip(members, chain(first, truths), strict=True):
            read = np.empty((_LATTICES, len(self._names), *_POINTS))
            for reading, (_, values) in zip(readings, member.blocks, strict=True):
                reading.fill(read, values)
            for lattice, width, found, true in zip(
                self._lattices, widths, read, truth, strict=True
            ):
                self._add(found - true, self._bound.multiple * allowed_error(true, width, lattice))
            yield member

    def entries(self) -> dict[str, Any]:
        """The tally as metadata, with a value for each flavour."""
        columns = {"KperpErrorOverBound": self._worst, "KperpShareOverBound": self._shares}
        tally = {key: [float(f"{value:.3g}") for value in own] for key, own in columns.items()}
        centred = {"KperpKnotValues": _CENTRED_VALUES} if self._kind in CENTRED else {}
        return {"KperpErrorBound": self._bound.in_words(), **tally, **centred}

    def summary(self) -> str:
        """The tally in a few words."""
        return f"each flavour within the bound at {1 - self._shares.max():.2%} of points or more"

    def misses(self) -> str:
        """Which flavours miss the bound at more points than they may, if any do."""
        misses = ", ".join(
            f"{name} ({100 * share:.3g}% of points, up to {worst:.1f}-fold)"
            for name, share, worst in zip(self._names, self._shares, self._worst, strict=True)
            if share > self._bound.share
        )
        return misses and (
            f"over {self._bound.share:.1%} of the points err by more than {self._bound.in_words()} "
            f"for {misses}"
        )

    def _add(self, errors: Array, allowed: Array) -> None:
        excess = (np.abs(errors) / allowed).reshape(len(errors), -1)
        self._worst = np.maximum(self._worst, excess.max(axis=1))
        self._missed += (excess > 1).sum(axis=1)
        self._judged += np.isfinite(allowed).sum(axis=(1, 2, 3))

    @property
    def _shares(self) -> Array:
        return np.asarray(self._missed / np.maximum(self._judged, 1))


class _Reading:
    """The reader's way from the knots of one block to the points of the lattices that it holds."""

    def __init__(self, kind: Format, knots: Knots, lattices: list[Knots]) -> None:
        self._in_x = reader_weights(kind, 0, knots.x, np.concatenate([at.x for at in lattices]))
        self._others = []
        for at in lattices:
            inside = (knots.Q[0] <= at.Q) & (knots.Q[-1] >= at.Q)
            in_Q = reader_weights(kind, 1, knots.Q, at.Q[inside])
            in_k = reader_weights(kind, TRANSVERSE, knots.transverse, at.transverse)
            self._others.append((inside, in_Q, in_k))

    def fill(self, read: Array, values: Array) -> None:
        """Set those points in `read`, of shape (lattices, flavours, x, Q, transverse)."""
        at_x = self._in_x @ values.reshape(*values.shape[:2], -1)
        at_x = at_x.reshape(len(values), len(read), -1, *values.shape[2:]).swapaxes(0, 1)
        for found, own, (inside, in_Q, in_k) in zip(read, at_x, self._others, strict=True):
            found[:, :, inside] = in_Q @ own @ in_k.T


def _dealt(axis: Axis, count: int, rng: np.random.Generator) -> Array:
    """Random points of shape (lattices, count): each row spans the axis, and all fill it evenly."""
    total = count * _LATTICES
    points = axis.even(total * _CHOICES)[np.arange(total) * _CHOICES + rng.choice(_CHOICES, total)]
    return rng.permuted(points.reshape(count, _LATTICES), axis=1).T
