"""PDF members moved along combinations of the set's own replicas.

With g = asinh(f/f₀) and f₀ = 0.3 √⟨f²⟩ at each (parton, x, Q), member m moves to

    f = f₀ sinh(g_m + Σ_j c_j (g_j − ⟨g⟩) / √(N − 1))

so that |c| counts standard deviations of the set. g is a logarithm where f is well known, which
keeps a large shift from turning it negative, and is linear where f is compatible with zero. A
table may ask for g = f instead, through `with_linear_shifts`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.pdf.table import PdfTable

_LINEAR_BELOW = 0.3
# A table's description is stored with it, so stored shifts keep the meaning that they had.
_LINEAR = " A fit shifts its members linearly."
_CONVERGED = 1e-4
_ANY_STEP = 1e6
# Bounds the memory of the tables of many replicas.
REPLICAS_AT_ONCE = 100


class Directions:
    """The ways in which `values` (members, ...) of a quantity linear in the PDFs can move."""

    def __init__(self, values: Array) -> None:
        self._unit = _LINEAR_BELOW * np.sqrt(np.mean(values[1:] ** 2, axis=0))
        self._logs = np.arcsinh(values / np.where(self._unit > 0, self._unit, np.inf))
        self.axes = _deviations(self._logs[1:])

    def moved(self, members: Array, shifts: Array) -> Array:
        """f for each row c of `shifts`."""
        return self._unit * np.sinh(self._logs[members] + np.tensordot(shifts, self.axes, 1))

    def slope(self, moved: Array) -> Array:
        """∂f/∂g at the values `moved`."""
        return np.hypot(self._unit, moved)


class LinearDirections(Directions):
    """Those with g = f. They keep any sum over partons as well known as it is in the members."""

    def __init__(self, values: Array) -> None:
        self._values, self.axes = values, _deviations(values[1:])

    def moved(self, members: Array, shifts: Array) -> Array:
        return np.asarray(self._values[members] + np.tensordot(shifts, self.axes, 1))

    def slope(self, moved: Array) -> Array:
        return np.ones_like(moved)


def _deviations(replicas: Array) -> Array:
    return np.asarray((replicas - replicas.mean(axis=0)) / np.sqrt(max(len(replicas) - 1, 1)))


def with_linear_shifts(table: PdfTable) -> PdfTable:
    """The same table, whose members are to move along `LinearDirections`."""
    return replace(table, description=table.description + _LINEAR)


def directions_in(table: PdfTable, values: Array) -> Directions:
    """Those of `values` (members, ...), which are linear in this table's own."""
    return (LinearDirections if table.description.endswith(_LINEAR) else Directions)(values)


@lru_cache(maxsize=4)
def _directions(table: PdfTable) -> Directions:
    return directions_in(table, table.values.astype(float))


@dataclass(frozen=True, eq=False)
class ShiftedPdf:
    """A PDF for each replica of a fit: its member of `table`, moved by its row of `shifts`."""

    table: PdfTable
    members: Array
    shifts: Array  # c, of shape (replicas, members of the table − 1)

    @classmethod
    def unshifted(cls, table: PdfTable, members: Array) -> "ShiftedPdf":
        """These members as they are."""
        return cls(table, members, np.zeros((len(members), table.members - 1)))

    def as_table(self) -> PdfTable:
        """A table whose members are these replicas' functions."""
        if not self.shifts.any():
            return replace(self.table, values=self.table.values[self.members])
        return replace(self.table, values=_directions(self.table).moved(self.members, self.shifts))

    def __getitem__(self, rows: slice | Array) -> "ShiftedPdf":
        return ShiftedPdf(self.table, self.members[rows], self.shifts[rows])

    def xf(self, pid: int, x: ArrayLike, Q: ArrayLike) -> Array:
        """x·f of shape (replicas, *broadcast shape)."""
        if not self.shifts.any():
            return self.table.xf(pid, x, Q, self.members)
        return directions_in(self.table, self.table.xf(pid, x, Q)).moved(self.members, self.shifts)


def shifted_tables(
    shifted: Mapping[str, ShiftedPdf],
) -> Iterator[tuple[slice, dict[str, PdfTable]]]:
    """Blocks of the replicas, each with a table of every set whose members are those replicas'."""
    for start in range(0, len(next(iter(shifted.values())).members), REPLICAS_AT_ONCE):
        rows = slice(start, start + REPLICAS_AT_ONCE)
        yield rows, {name: members[rows].as_table() for name, members in shifted.items()}


class Search(NamedTuple):
    """How `smallest_shifts` looks for its minimum."""

    steps: int  # at most
    first_step: float  # its greatest length, in standard deviations of the set
    about_start: bool  # whether the shifts are measured from the start, and not from zero
    # Marquardt's term in the first step. Where the Jacobian is only an estimate, its weak
    # directions are wrong, and a step that is merely shortened still follows them.
    damping: float = 0.0


def smallest_shifts(
    miss: Callable[[Array], tuple[Array, Array]], start: Array, search: Search
) -> Array:
    """For each replica, the shifts c that minimise |miss(c)|² + |c − centre|².

    `miss` gives the misses (replicas, targets) in units of their tolerance, and their Jacobian
    (replicas, targets, c). Each replica takes Gauss-Newton steps of its own length, so that none
    depends on another.
    """
    centre, unit = start * search.about_start, np.eye(start.shape[1])

    def expand(shifts: Array) -> tuple[Array, Array, Array]:
        misses, jacobian = miss(shifts)
        gradient = jacobian.mT @ misses[..., None] + (shifts - centre)[..., None]
        cost = np.sum(misses**2, axis=1) + np.sum((shifts - centre) ** 2, axis=1)
        return cost, gradient, jacobian.mT @ jacobian + unit

    shifts, reach = start.copy(), np.full(len(start), min(search.first_step, _ANY_STEP))
    damping = np.full(len(start), search.damping, float)
    cost, gradient, curvature = expand(shifts)
    for _ in range(search.steps):
        step = -np.linalg.solve(curvature + damping[:, None, None] * unit, gradient)[..., 0]
        length = np.linalg.norm(step, axis=1)
        active = np.minimum(length, reach) > _CONVERGED
        if not active.any():
            break
        trial = shifts + step * np.minimum(1, reach / np.maximum(length, _CONVERGED))[:, None]
        found = expand(trial)
        better = active & (found[0] < cost)
        for kept, new in zip((shifts, cost, gradient, curvature), (trial, *found), strict=True):
            kept[better] = new[better]
        reach = np.where(better, 2 * reach, np.minimum(length, reach) / 4)
        damping *= np.where(better, 1 / 3, 8)
    return shifts
