"""The nuisances of the collinear sets, and how their fitted values get into the sets themselves.

Training multiplies the predictions by exp(Bη), with η of unit variance. Results must give those
predictions from their TMDs, so each replica's members are then moved to match.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from kperp.arrays import Array
from kperp.io.parallel import side_by_side
from kperp.pdf.shifts import REPLICAS_AT_ONCE, ShiftedPdf, smallest_shifts
from kperp.theory.distribution import CollinearSet
from kperp.theory.process import Misfit
from kperp.theory.replicas import Replicas
from kperp.theory.theory import Theory, collinear_sets

# Each block of replicas tabulates the points anew, which fewer than these would not repay.
_SMALLEST_BLOCK = 16


class SetNuisances:
    """The leading eigenvectors of one set's covariance of ln(factor) over the fitted points.

    They are combinations of members, which carries them to other points and to the set.
    """

    def __init__(self, entry: CollinearSet, fitted_factors: Array) -> None:
        self._members = len(fitted_factors)
        self._usable = np.flatnonzero((fitted_factors[1:] > 0).all(axis=1))
        self._combinations = np.zeros((0, len(self._usable)))
        if len(self._usable) > 1:
            logs = self._logs(fitted_factors)
            vectors, spreads, _ = np.linalg.svd(logs, full_matrices=False)
            vectors = vectors.T[spreads > 1e-9][: entry.eigenvectors]
            self._combinations = vectors * np.copysign(1, vectors @ logs.sum(axis=1))[:, None]
        self.names = [f"{entry.title} {rank + 1}" for rank in range(len(self._combinations))]

    def basis(self, factors: Array) -> Array:
        """B of shape (points, nuisances) at any points, given this set's factors there."""
        if not self.names:
            return np.zeros((factors.shape[1], 0))
        # Not a matrix product, whose rounding would let the other points change a point's B.
        logs = self._logs(factors)
        return np.transpose([(mix[:, None] * logs).sum(axis=0) for mix in self._combinations])

    def first_order(self, values: Array) -> Array:
        """The shifts of the set, (replicas, members − 1), that η = `values` are to first order."""
        shifts = np.zeros((len(values), self._members - 1))
        shifts[:, self._usable] = values @ self._combinations
        return shifts

    def _logs(self, factors: Array) -> Array:
        # A member may turn negative outside the fit; it then counts as very small there.
        usable = factors[1 + self._usable]
        logs = np.log(np.where(usable > 0, usable, 1e-2 * factors[0]))
        return np.asarray((logs - logs.mean(axis=0)) / np.sqrt(len(logs) - 1))


class CollinearNuisances:
    """The nuisances of all collinear sets, one set after another, for a theory of fitted points."""

    def __init__(self, fitted: Theory) -> None:
        self._fitted = fitted
        self._sets = {
            name: SetNuisances(entry, fitted.set_factors[name])
            for name, entry in collinear_sets(fitted.points, fitted.setup).items()
        }
        self.names = [name for of_set in self._sets.values() for name in of_set.names]

    def basis(self, theory: Theory) -> Array:
        """B of shape (points, nuisances) at the points of any theory with the same sets."""
        return np.hstack([of.basis(theory.set_factors[name]) for name, of in self._sets.items()])

    def carried(self, replicas: Replicas, values: Array, threads: int = 1) -> dict[str, ShiftedPdf]:
        """The sets, moved so that each replica's TMDs give what its members and η gave in training.

        `replicas` has the unshifted members, and `values` the η of shape (replicas, nuisances).
        """
        if not values.size:
            return dict(replicas.shifted)
        theory = self._fitted
        members = {name: shifted.members for name, shifted in replicas.shifted.items()}
        wanted = theory.factor(members) / theory.factors[0] * np.exp(values @ self.basis(theory).T)
        return self._moved(
            replicas, values, lambda part, rows: self._misfits(part, wanted[rows]), threads
        )

    def carried_further(self, replicas: Replicas, values: Array) -> dict[str, ShiftedPdf]:
        """Sets that are already shifted, moved on so that the predictions gain a factor exp(Bη).

        `values` holds those η, of shape (replicas, nuisances). Where they vanish nothing moves.
        """
        if not values.size:
            return dict(replicas.shifted)
        factors = np.exp(values @ self.basis(self._fitted).T)

        def misfits(part: Replicas, rows: slice) -> list[Misfit]:
            unmoved = self._misfits(part, np.ones_like(factors[rows]))
            return [
                _measured_from(misfit, before.function(part.shifted)[0])
                for misfit, before in zip(self._misfits(part, factors[rows]), unmoved, strict=True)
            ]

        return self._moved(replicas, values, misfits)

    def _moved(
        self,
        replicas: Replicas,
        values: Array,
        misfits: Callable[[Replicas, slice], list[Misfit]],
        threads: int = 1,
    ) -> dict[str, ShiftedPdf]:
        """The sets moved by η to first order, and then refined for one block of rows at a time."""
        ends, moved = np.cumsum([len(of.names) for of in self._sets.values()]), {}
        for name, of_set in zip(self._sets, np.split(values, ends[:-1], axis=1), strict=True):
            start = replicas.shifted[name]
            moved[name] = replace(start, shifts=start.shifts + self._sets[name].first_order(of_set))

        def refined(rows: slice) -> dict[str, Array]:
            first = {name: shifted[rows] for name, shifted in moved.items()}
            return self._refined(first, misfits(replicas.part(rows), rows))

        # The blocks depend on the ensemble alone, so that the cores do not change the rounding.
        size = int(np.clip(np.ceil(len(replicas) / 2), _SMALLEST_BLOCK, REPLICAS_AT_ONCE))
        blocks = [slice(first, first + size) for first in range(0, len(replicas), size)]
        tasks = [partial(refined, rows) for rows in blocks]
        for rows, of_block in zip(blocks, side_by_side(tasks, threads), strict=True):
            for name, shifts in of_block.items():
                moved[name].shifts[rows] = shifts
        return moved

    def _misfits(self, replicas: Replicas, wanted: Array) -> list[Misfit]:
        """Those of all Processes that have one, for these ratios to the central predictions."""
        offers = (
            process.misfit(part, replicas, wanted[:, rows])
            for process, rows, part in self._fitted.parts()
        )
        return [misfit for misfit in offers if misfit]

    def _refined(self, first: Mapping[str, ShiftedPdf], misfits: list[Misfit]) -> dict[str, Array]:
        """The shifts of all sets that best meet these misfits at once."""
        if not misfits:
            return {}
        sizes = {name: shifted.shifts.shape[1] for name, shifted in first.items()}

        def by_set(shifts: Array) -> dict[str, Array]:
            parts = np.split(shifts, np.cumsum([*sizes.values()])[:-1], axis=1)
            return dict(zip(sizes, parts, strict=True))

        def misses(shifts: Array) -> tuple[Array, Array]:
            trial = {name: replace(first[name], shifts=of) for name, of in by_set(shifts).items()}
            parts = [misfit.function(trial) for misfit in misfits]
            jacobian = [
                [slopes.get(name, np.zeros((*miss.shape, size))) for name, size in sizes.items()]
                for miss, slopes in parts
            ]
            return np.hstack([miss for miss, _ in parts]), np.block(jacobian)

        start = np.hstack([shifted.shifts for shifted in first.values()])
        longest = max((misfit.search for misfit in misfits), key=lambda search: search.steps)
        return by_set(smallest_shifts(misses, start, longest))


def _measured_from(misfit: Misfit, baseline: Array) -> Misfit:
    """The misfit less the misses `baseline`, with a search that stays near its start."""

    def misses(shifted: Mapping[str, ShiftedPdf]) -> tuple[Array, Mapping[str, Array]]:
        values, jacobians = misfit.function(shifted)
        return values - baseline, jacobians

    return Misfit(misses, misfit.search._replace(about_start=True))
