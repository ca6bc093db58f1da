"""PDF members moved along combinations of the set's own replicas.

With g = asinh(f/f₀) and f₀ = 0.3 √⟨f²⟩ at each (parton, x, Q), member m moves to

    f = f₀ sinh(g_m + Σ_j c_j (g_j − ⟨g⟩) / √(N − 1))

so that |c| counts standard deviations of the set. g is a logarithm where f is well known, which
keeps a large shift from turning it negative, and is linear where f is compatible with zero.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.pdf.table import PdfTable

_LINEAR_BELOW = 0.3
# The relative miss that costs as much as one standard deviation of the set. A tighter match is
# bought with wild shifts of the flavours that the data hardly see.
_TOLERANCE = 1e-2
_STEPS = 30
_CONVERGED = 1e-4


class Directions:
    """The ways in which `values` (members, ...) of a quantity linear in the PDFs can move."""

    def __init__(self, values: Array) -> None:
        self._unit = _LINEAR_BELOW * np.sqrt(np.mean(values[1:] ** 2, axis=0))
        self._logs = np.arcsinh(values / np.where(self._unit > 0, self._unit, np.inf))
        replicas = self._logs[1:]
        self.axes = (replicas - replicas.mean(axis=0)) / np.sqrt(max(len(replicas) - 1, 1))

    def moved(self, members: Array, shifts: Array) -> Array:
        """f for each row c of `shifts`."""
        return self._unit * np.sinh(self._logs[members] + np.tensordot(shifts, self.axes, 1))

    def slope(self, moved: Array) -> Array:
        """∂f/∂g at the values `moved`."""
        return np.hypot(self._unit, moved)


@dataclass(frozen=True, eq=False)
class ShiftedPdf:
    """A PDF for each replica of a fit: its member of `table`, moved by its row of `shifts`."""

    table: PdfTable
    members: Array
    shifts: Array  # c, of shape (replicas, members of the table − 1)

    def __getitem__(self, rows: slice | Array) -> "ShiftedPdf":
        return ShiftedPdf(self.table, self.members[rows], self.shifts[rows])

    def xf(self, pid: int, x: ArrayLike, Q: ArrayLike) -> Array:
        """x·f of shape (replicas, *broadcast shape)."""
        if not self.shifts.any():
            return self.table.xf(pid, x, Q, self.members)
        return Directions(self.table.xf(pid, x, Q)).moved(self.members, self.shifts)


def smallest_shifts(miss: Callable[[Array], tuple[Array, Array]], start: Array) -> Array:
    """For each replica, the c that minimises |miss(c)|² / tolerance² + |c|².

    `miss` gives relative misses (replicas, targets) and their Jacobian (replicas, targets, c).
    Each replica takes Gauss-Newton steps of its own length, so that none depends on another.
    """

    def expand(shifts: Array) -> tuple[Array, Array]:
        misses, jacobian = (part / _TOLERANCE for part in miss(shifts))
        curvature = jacobian.mT @ jacobian + np.eye(shifts.shape[1])
        gradient = jacobian.mT @ misses[..., None] + shifts[..., None]
        cost = np.sum(misses**2, axis=1) + np.sum(shifts**2, axis=1)
        return cost, -np.linalg.solve(curvature, gradient)[..., 0]

    shifts, reach = start.copy(), np.ones(len(start))
    cost, step = expand(shifts)
    for _ in range(_STEPS):
        # At most one standard deviation at first: sinh punishes a long step.
        length = np.linalg.norm(step, axis=1)
        trial = shifts + step * (reach / np.maximum(length, reach))[:, None]
        new_cost, new_step = expand(trial)
        active = np.minimum(length, reach) > _CONVERGED
        if not active.any():
            break
        better = active & (new_cost < cost)
        shifts[better], cost[better], step[better] = (
            trial[better],
            new_cost[better],
            new_step[better],
        )
        reach = np.where(better, 2 * reach, np.minimum(length, reach) / 4)
    return shifts
