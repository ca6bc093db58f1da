"""F = x·f(x, k; Q) of one member of a set: member 0 is the mean, and the others the replicas."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kperp.arrays import Array
from kperp.export.knots import Knots
from kperp.export.subject import Subject


class Block(NamedTuple):
    """A member's values on one lattice of knots."""

    knots: Knots
    values: Array  # F, of shape (flavours, x, Q, transverse)


class Member(NamedTuple):
    """What a writer takes of one member."""

    number: int
    blocks: list[Block]  # consecutive ranges of Q; only NeoPDF takes more than one


class Sample(NamedTuple):
    """A member of a Distribution that is a PDF times a profile, with those two factors."""

    values: Array  # F, of shape (flavours, *pairs, k)
    collinear: Array  # x·f(x; Q), of shape (flavours, *pairs)
    profile: Array  # s, of shape (*pairs, k)


class MemberValues:
    """Evaluates members at (x, Q) pairs of any shape; `k` has one more axis, at the end."""

    def __init__(self, subject: Subject, x: Array, Q: Array, k: Array) -> None:
        self._subject, self._x, self._Q, self._k = subject, x[..., None], Q[..., None], k

    def members(self) -> Iterator[tuple[int, Sample]]:
        """Each member's number and sample. The mean comes last."""
        count, totals = len(self._subject), [np.zeros(())] * len(Sample._fields)
        for index in range(count):
            sample = self._replica(index)
            totals = [total + part for total, part in zip(totals, sample, strict=True)]
            yield index + 1, sample
        yield 0, Sample(*(total / count for total in totals))

    def member(self, number: int) -> Sample:
        """The sample of one member; that of the mean costs as much as all the others."""
        return self._replica(number - 1) if number else deque(self.members(), maxlen=1)[0][1]

    def _replica(self, index: int) -> Sample:
        replica, x, k, Q = self._subject.part(slice(index, index + 1)), self._x, self._k, self._Q
        values = x * np.concatenate([replica.tmd(pid, x, k, Q) for pid in replica.pids])
        replica.check_finite(0, values)
        collinear = x * np.concatenate([replica.collinear(pid, x, Q) for pid in replica.pids])
        return Sample(values, collinear[..., 0], replica.profile(x, k, Q)[0])


def on_knots(subject: Subject, knots: Knots) -> MemberValues:
    """The members on a lattice, where F has the shape (flavours, x, Q, transverse)."""
    x, Q = np.meshgrid(knots.x, knots.Q, indexing="ij")
    return MemberValues(subject, x, Q, knots.k)
