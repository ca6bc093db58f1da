"""F = x·f(x, k; Q) of one member of a set: member 0 is the mean, and the others the replicas."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kperp.analysis.fit import FLAVOURS, Fit
from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.export.knots import Knots
from kperp.stage2.profile import Profiles

PIDS = sorted(FLAVOURS)


class Member(NamedTuple):
    number: int
    knots: Knots
    values: Array  # F, of shape (PIDS, x, Q, transverse)


class Sample(NamedTuple):
    values: Array  # F, of shape (PIDS, *pairs, k)
    collinear: Array  # x·f(x; Q), of shape (PIDS, *pairs)
    profile: Array  # s, of shape (*pairs, k)


class Sampler:
    """Evaluates members at (x, Q) pairs of any shape; `k` has one more axis, at the end."""

    def __init__(self, fit: Fit, x: Array, Q: Array, k: Array) -> None:
        self._fit, self._x, self._Q, self._k = fit, x, Q, k
        self._profiles = Profiles(fit.config.stage2, x.ravel(), Q.ravel())

    def members(self) -> Iterator[tuple[int, Sample]]:
        """Each member's number and sample. The mean comes last."""
        count, totals = len(self._fit), [np.zeros(())] * len(Sample._fields)
        for index in range(count):
            sample = self._replica(index)
            totals = [total + part for total, part in zip(totals, sample, strict=True)]
            yield index + 1, sample
        yield 0, Sample(*(total / count for total in totals))

    def member(self, number: int) -> Sample:
        return self._replica(number - 1) if number else deque(self.members(), maxlen=1)[0][1]

    def _replica(self, index: int) -> Sample:
        replicas, pdf, profiles = self._fit.replicas, self._fit.inputs.pdf, self._profiles
        own = replicas["member"][index : index + 1]
        collinear = np.concatenate([pdf.xf(pid, self._x, self._Q, own) for pid in PIDS])
        pair = np.arange(self._x.size).reshape(*self._x.shape, 1)
        profile = profiles.at(profiles.table(replicas["weights"][index]), self._k, pair)
        # The taper leaves rounding error at k_max, and readers should find zero there.
        profile = np.where(self._k < profiles.k_max, profile, 0)
        if not (np.isfinite(profile).all() and np.isfinite(collinear).all()):
            raise KperpError(
                f"replica {replicas['number'][index]} is not finite on the grid; "
                "bring export.x_range and export.Q_range closer to the data"
            )
        return Sample(collinear[..., None] * profile, collinear, profile)


def on_knots(fit: Fit, knots: Knots) -> Sampler:
    x, Q = np.meshgrid(knots.x, knots.Q, indexing="ij")
    return Sampler(fit, x, Q, knots.k)
