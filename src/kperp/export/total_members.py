"""The members of the total band's grids: the replicas' own, moved by the budget's shifts.

The shifts Δ cost as much as all the budget's replicas, so they are tabulated once, on the knots
of the mean, and carried from there to a member that has other knots.
"""

from collections.abc import Iterator
from math import prod
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.total import Total
from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.export.interpolation import reader_weights
from kperp.export.knots import Knots
from kperp.export.members import Block, Member
from kperp.export.schemes import Plan, Scheme
from kperp.export.shared_accuracy import allowed_error
from kperp.export.shared_members import values_on

# Bounds the memory: the values of all the fit's replicas that are in hand at once.
_MOST_VALUES = 2 * 10**7
# The cells along x, Q and the transverse axis in whose middles the shifts are checked.
_CELLS = (8, 4, 16)
# Their replicas stand for the fit's in that check.
_REFERENCE = 24


class TotalMembers:
    """The total band on the knots that a scheme chose for the replicas.

    Attributes:
        share_over_bound: The share of the supported test points at which the interpolated shifts
            miss the scheme's `shift_bound`, given the total band. `members` measures it.
    """

    def __init__(self, total: Total, chosen: Scheme, plan: Plan) -> None:
        self._total, self._chosen, self._plan = total, chosen, plan
        self._subject, self.share_over_bound = chosen.subject, 0.0

    def members(self, scratch: Path) -> Iterator[Member]:
        """Every member, with the mean last. Meanwhile the shifts lie in the folder `scratch`."""
        shifts = []
        for knots in self._plan[0]:
            shape = len(self._total.contrasts), len(self._subject.pids), *map(len, knots.axes)
            with TemporaryFile(dir=scratch) as file:
                on_disk = np.memmap(file, np.float32, "w+", shape=max(prod(shape), 1))
            values = on_disk[: prod(shape)].reshape(shape)
            for shift in self._tabulated(knots, values):
                shift[:] = self._chosen.stored(knots, shift)
            shifts.append(Block(knots, values))
        missed, judged = np.sum([self._misses(block) for block in shifts], axis=0)
        self.share_over_bound = float(missed / max(judged, 1))
        for replica in self._chosen.members(self._plan):
            if not replica.number:
                yield replica  # the draws have zero mean
                continue
            for number in range(replica.number, len(self._total) + 1, len(self._subject)):
                draws = self._total.draws[number - 1].astype(np.float32)
                blocks = [
                    Block(knots, values + self._read(shift.knots, draws, shift.values, knots))
                    for (knots, values), shift in zip(replica.blocks, shifts, strict=True)
                ]
                yield Member(number, blocks)

    def _tabulated(self, knots: Knots, shifts: Array) -> Array:
        """`shifts`, of shape (variations, flavours, x, Q, transverse), filled with Δ of x·f."""
        fit = self._total.fit
        parts = min(len(knots.x), 1 + len(fit) * knots.size // _MOST_VALUES)
        for index, pid in enumerate(self._subject.pids):
            for rows in np.array_split(np.arange(len(knots.x)), parts):

                def xf(replicas: Ensemble, pid: int = pid, x: Array = knots.x[rows]) -> Array:
                    where = x[:, None, None], knots.k, knots.Q[:, None]
                    return np.asarray(
                        where[0] * replicas.tmd(pid, *where, hadron=self._subject.hadron)
                    )

                shifts[:, index, rows] = self._total.shifts(xf(fit).mean(axis=0), xf)
        if not all(np.isfinite(shift).all() for shift in shifts):
            raise KperpError(
                f"a variation of the budget is not finite on the {self._subject.hadron}'s grid; "
                "bring export.x_range and export.Q_range closer to the data"
            )
        return shifts

    def _read(self, knots: Knots, draws: Array, shifts: Array, at: Knots) -> Array:
        """ξ·Δ, which is known on `knots`, as the format's reader finds it on the lattice `at`."""
        moved = np.tensordot(draws, shifts, 1)
        if at is knots:
            return moved
        weights = [
            reader_weights(self._chosen.kind, axis, *pair)
            for axis, pair in enumerate(zip(knots.axes, at.axes, strict=True))
        ]
        return np.asarray(np.einsum("...abc,ia,jb,kc->...ijk", moved, *weights, optimize=True))

    def _misses(self, block: Block) -> tuple[int, int]:
        """How many points between a block's knots miss the bound, and how many were judged."""
        middles = [np.sqrt(axis[1:] * axis[:-1]) for axis in block.knots.axes]
        x, Q, transverse = (
            axis[np.unique(np.linspace(0, len(axis) - 1, count).astype(int))]
            for axis, count in zip(middles, _CELLS, strict=True)
        )
        at = Knots(x, Q, transverse, block.knots.scaled)
        truth = self._tabulated(at, np.empty((*block.values.shape[:2], *map(len, at.axes))))
        variance = np.zeros(truth.shape[1:])
        for draws, exact in zip(np.eye(len(truth), dtype=np.float32), truth, strict=True):
            variance += (self._read(block.knots, draws, block.values, at) - exact) ** 2
        replicas = values_on(self._subject.part(slice(_REFERENCE)), at)
        width = np.sqrt(replicas.var(axis=0) + np.sum(truth**2, axis=0))
        allowed = self._chosen.shift_bound.multiple * allowed_error(
            replicas.mean(axis=0), width, at
        )
        judged = np.isfinite(allowed) & self._subject.support(x[:, None, None], at.k, Q[:, None])
        return int(np.sum(judged & (np.sqrt(variance) > allowed))), int(judged.sum())
