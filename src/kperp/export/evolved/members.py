"""F = x·f(x, k; Q) of an evolved fit, whose replicas are far cheaper to evaluate together."""

from collections.abc import Iterator

import numpy as np

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.export.knots import Knots
from kperp.export.members import check_finite

# Bound the memory: the values in hand at once, and the replicas.
_MOST_VALUES, _MOST_REPLICAS = 10**8, 50


def values_on(replicas: Ensemble, knots: Knots) -> Array:
    """F of shape (replicas, flavours, x, Q, transverse), with the flavours in ascending order."""
    x, pids = knots.x[:, None, None], sorted(replicas.theory.flavours)
    values = np.empty((len(replicas), len(pids), *map(len, knots.axes)), np.float32)
    for index, pid in enumerate(pids):
        values[:, index] = x * replicas.tmd(pid, x, knots.k, knots.Q[:, None])
    return values


def members_on(fit: Fit, *lattices: Knots) -> Iterator[tuple[int, list[Array]]]:
    """Each member's number, and its values on each lattice. The mean comes last."""
    size = len(fit.theory.flavours) * sum(knots.size for knots in lattices)
    count = int(np.clip(_MOST_VALUES // size, 1, _MOST_REPLICAS))
    totals = [np.zeros(()) for _ in lattices]
    for start in range(0, len(fit), count):
        part = fit.part(slice(start, start + count), np.float32)
        blocks = [values_on(part, knots) for knots in lattices]
        for row in range(len(part)):
            own = [block[row].astype(float) for block in blocks]
            check_finite(fit, start + row, own[0])
            totals = [total + values for total, values in zip(totals, own, strict=True)]
            yield start + row + 1, own
        del blocks
    yield 0, [total / len(fit) for total in totals]
