"""The accuracy asked of a grid with shared knots, and a check of each member as it is written."""

from typing import Any

import numpy as np

from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.config.export import Format
from kperp.export.accuracy import SMALLEST_SHARE_OF_PEAK
from kperp.export.interpolation import reader_weights
from kperp.export.knots import Box, Knots
from kperp.export.members import Member
from kperp.export.shared_members import values_on
from kperp.export.subject import Subject

TOLERANCE, _SHARE_OF_BAND = 0.005, 0.1

_POINTS = (32, 20, 48)
_CHOICES = 101


def half_width(replicas: Array) -> Array:
    """Half the width of the band of values whose first axis runs over the replicas."""
    _, low, high = band(replicas)
    return np.asarray((high - low) / 2)


def allowed_error(values: Array, width: Array, knots: Knots) -> Array:
    """For F on `knots`, given the band's half-width there. It is infinite where F is not judged."""
    peak = np.abs(values).max(axis=-1, keepdims=True)
    judged = (values > SMALLEST_SHARE_OF_PEAK * peak) & (knots.k <= knots.Q[:, None])
    return np.where(judged, np.maximum(TOLERANCE * values, _SHARE_OF_BAND * width), np.inf)


class Probe:
    """Interpolates members as their reader does, on a random lattice that spans the whole box."""

    def __init__(self, reference: Subject, box: Box, kind: Format) -> None:
        """The band is that of the `reference` replicas."""
        rng = np.random.default_rng(0)
        x, Q, transverse = (
            axis.even(count * _CHOICES)[np.arange(count) * _CHOICES + rng.choice(_CHOICES, count)]
            for axis, count in zip(box.axes, _POINTS, strict=True)
        )
        self.lattice, self._kind = Knots(x, Q, transverse, box.scaled), kind
        self._width = half_width(values_on(reference, self.lattice))
        self._names = [name for _, name in sorted(reference.distribution.flavours.items())]
        self._worst, self._missed, self._judged = np.zeros((3, len(self._names)))

    def check(self, member: Member, truth: Array) -> None:
        """Add a member's errors to the tally, given its true values on `self.lattice`."""
        read = np.empty_like(truth)
        x, Q, transverse = self.lattice.axes
        for knots, values in member.blocks:
            inside = (knots.Q[0] <= Q) & (knots.Q[-1] >= Q)
            weights = (
                reader_weights(self._kind, axis, knots.axes[axis], at)
                for axis, at in enumerate((x, Q[inside], transverse))
            )
            read[:, :, inside] = np.einsum("pabc,ia,jb,kc->pijk", values, *weights, optimize=True)
        allowed = allowed_error(truth, self._width, self.lattice)
        excess = (np.abs(read - truth) / allowed).reshape(len(truth), -1)
        self._worst = np.maximum(self._worst, excess.max(axis=1))
        self._missed += (excess > 1).sum(axis=1)
        self._judged += np.isfinite(allowed).sum(axis=(1, 2, 3))

    def entries(self) -> dict[str, Any]:
        """The tally as metadata, with a value for each flavour."""
        columns = {"KperpErrorOverBound": self._worst, "KperpShareOverBound": self._shares}
        return {key: [float(f"{value:.3g}") for value in column] for key, column in columns.items()}

    def summary(self) -> str:
        """The tally in a few words."""
        share = self._missed.sum() / max(self._judged.sum(), 1)
        return f"within the bound at {1 - share:.2%} of points"

    def misses(self) -> str:
        """Which flavours miss the bound, if any do."""
        misses = ", ".join(
            f"{name} ({100 * share:.2g}% of points, up to {worst:.1f}-fold)"
            for name, share, worst in zip(self._names, self._shares, self._worst, strict=True)
            if share
        )
        return misses and f"errors exceed both {TOLERANCE:.1%} and a tenth of the band for {misses}"

    @property
    def _shares(self) -> Array:
        return np.asarray(self._missed / np.maximum(self._judged, 1))
