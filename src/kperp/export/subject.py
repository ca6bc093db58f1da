"""What one set of grids describes: a hadron's TMDs in the replicas of a fit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kperp.analysis.ensemble import Ensemble
from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.pdf.shifts import ShiftedPdf
from kperp.theory.distribution import PROTON, Distribution
from kperp.theory.support import Support


@dataclass(frozen=True, eq=False)
class Subject:
    """Momenta are in GeV, and results have a first axis over the replicas.

    Attributes:
        replicas: Those of the fit, or some of them.
        numbers: The number under which each was trained.
        hadron: Whose TMDs the grids hold.
    """

    replicas: Ensemble
    numbers: Array
    hadron: str = PROTON

    def __len__(self) -> int:
        return len(self.replicas)

    @property
    def distribution(self) -> Distribution:
        """The hadron's Distribution."""
        return self.replicas.distribution(self.hadron)

    @property
    def pids(self) -> list[int]:
        """The PDG ids of the partons that have a TMD, in the ascending order of the grids."""
        return sorted(self.distribution.flavours)

    @property
    def support(self) -> Support:
        """The region in which the fitted points constrain these TMDs."""
        return self.replicas.support_of(self.hadron)

    @property
    def pdfs(self) -> ShiftedPdf:
        """Each replica's member of the hadron's collinear set, with its fitted shifts."""
        return self.replicas.shifted[self.distribution.collinear_set]

    def part(self, rows: slice | Array, precision: type | None = np.float32) -> Self:
        """Some of the replicas. Single precision is enough for a grid; None keeps the fit's."""
        some = self.replicas.part(rows, precision)
        return replace(self, replicas=some, numbers=self.numbers[rows])

    def tmd(self, pid: int, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        """f(x, k; Q) in GeV⁻²."""
        return self.replicas.tmd(pid, x, k, Q, hadron=self.hadron)

    def collinear(self, pid: int, x: ArrayLike, Q: ArrayLike) -> Array:
        """The collinear f(x; Q)."""
        return self.replicas.collinear(pid, x, Q, hadron=self.hadron)

    def profile(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        """s(x, k; Q) in GeV⁻², of a Distribution whose partons all share it."""
        return self.replicas.profile(x, k, Q, self.pids[0], hadron=self.hadron)

    def check_finite(self, row: int, values: Array) -> None:
        """Refuse the values of the replica in this row, unless all are numbers."""
        if not np.isfinite(values).all():
            raise KperpError(
                f"replica {self.numbers[row]} is not finite on the {self.hadron}'s grid; "
                "bring export.x_range and export.Q_range closer to the data"
            )
