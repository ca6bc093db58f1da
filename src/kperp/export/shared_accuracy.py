"""The accuracy asked of a grid with shared knots, and a check of each member as it is written."""

from typing import Any, NamedTuple

import numpy as np

from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.config.export import Format
from kperp.export.accuracy import SMALLEST_SHARE_OF_PEAK
from kperp.export.interpolation import CENTRED, reader_weights
from kperp.export.knots import Axis, Box, Knots
from kperp.export.members import Member
from kperp.export.shared_members import values_on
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

    def __init__(self, reference: Subject, box: Box, kind: Format) -> None:
        """The band is that of the `reference` replicas."""
        rng = np.random.default_rng(0)
        dealt = (_dealt(axis, count, rng) for axis, count in zip(box.axes, _POINTS, strict=True))
        self.lattices = [Knots(x, Q, k, box.scaled) for x, Q, k in zip(*dealt, strict=True)]
        self._kind, self._bound = kind, BOUNDS[kind]
        self._widths = [half_width(values_on(reference, lattice)) for lattice in self.lattices]
        self._names = [name for _, name in sorted(reference.distribution.flavours.items())]
        self._worst, self._missed, self._judged = np.zeros((3, len(self._names)))
        self._weights: dict[tuple[int, int], list[Array]] = {}

    def check(self, member: Member, truths: list[Array]) -> None:
        """Add a member's errors to the tally, given its true values on each of `self.lattices`."""
        for index, (lattice, truth) in enumerate(zip(self.lattices, truths, strict=True)):
            allowed = self._bound.multiple * allowed_error(truth, self._widths[index], lattice)
            excess = (np.abs(self._read(member, index) - truth) / allowed).reshape(len(truth), -1)
            self._worst = np.maximum(self._worst, excess.max(axis=1))
            self._missed += (excess > 1).sum(axis=1)
            self._judged += np.isfinite(allowed).sum(axis=(1, 2, 3))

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

    def _read(self, member: Member, index: int) -> Array:
        """The member on one of the lattices. All members have the same knots, and so weights."""
        x, Q, transverse = self.lattices[index].axes
        read = np.empty((len(self._names), *_POINTS))
        for block, (knots, values) in enumerate(member.blocks):
            inside = (knots.Q[0] <= Q) & (knots.Q[-1] >= Q)
            if (index, block) not in self._weights:
                self._weights[index, block] = [
                    reader_weights(self._kind, axis, knots.axes[axis], at)
                    for axis, at in enumerate((x, Q[inside], transverse))
                ]
            in_x, in_Q, in_k = self._weights[index, block]
            at_x = in_x @ values.reshape(*values.shape[:2], -1)
            read[:, :, inside] = in_Q @ at_x.reshape(*at_x.shape[:2], *values.shape[2:]) @ in_k.T
        return read

    @property
    def _shares(self) -> Array:
        return np.asarray(self._missed / np.maximum(self._judged, 1))


def _dealt(axis: Axis, count: int, rng: np.random.Generator) -> Array:
    """Random points of shape (lattices, count): each row spans the axis, and all fill it evenly."""
    total = count * _LATTICES
    points = axis.even(total * _CHOICES)[np.arange(total) * _CHOICES + rng.choice(_CHOICES, total)]
    return rng.permuted(points.reshape(count, _LATTICES), axis=1).T
