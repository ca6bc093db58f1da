"""The accuracy asked of a member with its own knots, and a check of each as it is written."""

from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.config.export import Format
from kperp.export.interpolation import reader_weights
from kperp.export.knots import Box
from kperp.export.members import Member, MemberValues, Sample
from kperp.export.subject import Subject

TOLERANCE = {"neopdf": 0.005, "lhagrid": 0.02, "tmdlib": 0.02}
INTEGRAL_TOLERANCE = 0.005
# A relative error means little where a sea quark's x·f passes through zero, or far down a tail.
SMALLEST_XF = 1e-3
SMALLEST_SHARE_OF_PEAK = 1e-2

_PAIRS = 2048
_CHOICES = 4999
_TRANSVERSE = 48


def yardstick(sample: Sample) -> Array:
    """What errors are relative to: |F|, with both floors. The first k must lie at the peak."""

    def floored(values: Array) -> Array:
        return np.maximum(values, SMALLEST_SHARE_OF_PEAK * values[..., :1])

    return np.maximum(floored(np.abs(sample.values)), SMALLEST_XF * floored(sample.profile))


class Probe:
    """Interpolates a member's grid as its reader does, at random points in the support."""

    def __init__(self, subject: Subject, box: Box, kind: Format) -> None:
        rng = np.random.default_rng(0)
        x, Q = (rng.choice(axis.even(_CHOICES), _PAIRS) for axis in box.axes[:2])
        inside = subject.support(x, 0, Q)
        x, Q = x[inside], Q[inside]
        low, high = box.axes[2].ends
        reach = subject.support.qT_over_Q if box.scaled else subject.support.largest_qT
        spread = np.linspace(0, 1, _TRANSVERSE) ** 1.5
        self._at = x, Q, low + (np.clip(reach, low, high) - low) * spread
        k = box.lattice(2).k_at(Q, self._at[2])
        self._supported = subject.support(x[:, None], k, Q[:, None])
        self._kind, self.truth = kind, MemberValues(subject, x, Q, k)
        self._errors: list[float] = []

    def check(self, member: Member, truth: Sample) -> None:
        """Add a member's error to the tally, given its sample from `self.truth`."""
        self._errors.append(self._largest_error(member, truth))

    def entries(self) -> dict[str, Any]:
        """The tally as metadata."""
        return {"KperpInterpolationError": float(f"{max(self._errors):.3g}")}

    def summary(self) -> str:
        """The tally in a few words."""
        return f"within {max(self._errors):.2%} of the fit"

    def misses(self) -> str:
        """How many members miss the tolerance, if any do."""
        errors, tolerance = self._errors, TOLERANCE[self._kind]
        if not (missed := sum(error > tolerance for error in errors)):
            return ""
        return (
            f"{missed} of {len(errors)} members differ from the fit by more than {tolerance:.1%} "
            f"(at worst {max(errors):.1%})"
        )

    def _largest_error(self, member: Member, truth: Sample) -> float:
        if not self._supported.any():
            return 0.0
        [(knots, values)] = member.blocks
        in_x, in_Q, in_k = (
            reader_weights(self._kind, axis, along, at)
            for axis, (along, at) in enumerate(zip(knots.axes, self._at, strict=True))
        )
        # No reader uses more than four knots along an axis.
        (a, in_x), (b, in_Q) = _largest_four(in_x), _largest_four(in_Q)
        near = (values @ in_k.T)[:, a[:, :, None], b[:, None, :]]
        read = np.einsum("pnabk,nab->pnk", near, in_x[:, :, None] * in_Q[:, None])
        return float((np.abs(read - truth.values) / yardstick(truth))[:, self._supported].max())


def _largest_four(weights: Array) -> tuple[Array, Array]:
    used = np.argpartition(np.abs(weights), -4)[:, -4:]
    return used, np.take_along_axis(weights, used, axis=1)
