"""F = x·f(x, k; Q) on knots that all members share, so that many are evaluated together."""

from collections.abc import Iterator

import numpy as np

from kperp.arrays import Array
from kperp.export.knots import Knots
from kperp.export.subject import Subject

# Bound the memory: the values in hand at once, and the replicas.
_MOST_VALUES, _MOST_REPLICAS = 5 * 10**7, 50


def values_on(replicas: Subject, knots: Knots) -> Array:
    """F of shape (replicas, flavours, x, Q, transverse), with the flavours in ascending order."""
    x, pids = knots.x[:, None, None], replicas.pids
    values = np.empty((len(replicas), len(pids), *map(len, knots.axes)), np.float32)
    for index, pid in enumerate(pids):
        values[:, index] = x * replicas.tmd(pid, x, knots.k, knots.Q[:, None])
    return values


def batch_size(subject: Subject, *lattices: Knots) -> int:
    """How many replicas `members_on` evaluates at once."""
    size = len(subject.pids) * sum(knots.size for knots in lattices)
    return int(np.clip(_MOST_VALUES // size, 1, _MOST_REPLICAS))


def members_on(subject: Subject, *lattices: Knots) -> Iterator[tuple[int, list[Array]]]:
    """Each member's number, and its values on each lattice. The mean comes last."""
    count = batch_size(subject, *lattices)
    totals = [np.zeros(()) for _ in lattices]
    for start in range(0, len(subject), count):
        part = subject.part(slice(start, start + count))
        blocks = [values_on(part, knots) for knots in lattices]
        for row in range(len(part)):
            member = [block[row].astype(float) for block in blocks]
            subject.check_finite(start + row, member[0])
            totals = [total + values for total, values in zip(totals, member, strict=True)]
            yield start + row + 1, member
        del blocks
    yield 0, [total / len(subject) for total in totals]
