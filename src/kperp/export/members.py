"""F = x·f(x, k; Q) of one member of a set: member 0 is the mean, and the others the replicas."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.export.knots import Knots
from kperp.theory.interface import FLAVOURS

PIDS = sorted(FLAVOURS)


class Block(NamedTuple):
    knots: Knots
    values: Array  # F, of shape (flavours, x, Q, transverse)


class Member(NamedTuple):
    number: int
    blocks: list[Block]  # consecutive ranges of Q; only NeoPDF takes more than one


class Sample(NamedTuple):
    values: Array  # F, of shape (PIDS, *pairs, k)
    collinear: Array  # x·f(x; Q), of shape (PIDS, *pairs)
    profile: Array  # s, of shape (*pairs, k)


class MemberValues:
    """Evaluates members at (x, Q) pairs of any shape; `k` has one more axis, at the end."""

    def __init__(self, fit: Fit, x: Array, Q: Array, k: Array) -> None:
        self._fit, self._x, self._Q, self._k = fit, x[..., None], Q[..., None], k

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
        own, x, k, Q = (
            self._fit.part(slice(index, index + 1), np.float32),
            self._x,
            self._k,
            self._Q,
        )
        values = x * np.concatenate([own.tmd(pid, x, k, Q) for pid in PIDS])
        check_finite(self._fit, index, values)
        collinear = x * np.concatenate([own.collinear(pid, x, Q) for pid in PIDS])
        return Sample(values, collinear[..., 0], own.profile(x, k, Q)[0])


def check_finite(fit: Fit, index: int, values: Array) -> None:
    """Refuse the values of the replica in this row of the fit, unless all are numbers."""
    if not np.isfinite(values).all():
        raise KperpError(
            f"replica {fit.replicas['number'][index]} is not finite on the grid; "
            "bring export.x_range and export.Q_range closer to the data"
        )


def on_knots(fit: Fit, knots: Knots) -> MemberValues:
    x, Q = np.meshgrid(knots.x, knots.Q, indexing="ij")
    return MemberValues(fit, x, Q, knots.k)
