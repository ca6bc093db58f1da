"""The collinear nuclear ratio R, from the `theory.nuclear` setting.

R_q^A(x, μ) is the PDF of the average nucleon of a nucleus, over that of the same mixture of free
protons and neutrons. All nuclei are in one PdfTable, so that a replica takes the same member for
each, and so that R is stored and shifted as any other collinear set is. That table has a "parton"
100 A + pid for each nucleus and flavour, and is read through `NuclearRatios` alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.pdf.members import GLUON
from kperp.pdf.table import PIDS, PdfTable

# Up to deuterium, nucleons count as free.
HEAVIEST_FREE = 2
_PER_NUCLEON = 100


@dataclass(frozen=True, eq=False)
class NuclearRatios:
    """R of every member of a table that `ratio_table` made."""

    table: PdfTable

    @cached_property
    def mass_numbers(self) -> list[int]:
        """The A of the tabulated nuclei, in rising order."""
        return [
            (code - GLUON) // _PER_NUCLEON for code in self.table.pids[len(PIDS) - 1 :: len(PIDS)]
        ]

    @property
    def A_range(self) -> tuple[int, int]:
        """The lightest and the heaviest nucleus, between which R is known."""
        return self.mass_numbers[0], self.mass_numbers[-1]

    def require(self, A: int) -> None:
        """Refuse a nucleus for which R would have to be extrapolated."""
        low, high = self.A_range
        if A > HEAVIEST_FREE and not low <= A <= high:
            covered = f"{low} ≤ A ≤ {high}" if low < high else f"A = {low} alone"
            raise KperpError(
                f"the nuclear ratio of {self.table.name} covers {covered}, and not A = {A}; list "
                "LHAPDF sets that span this nucleus in `theory.nuclear.ratio`, or treat it as "
                "free nucleons by giving `z_over_a` in place of its name"
            )

    def ratio(self, A: int, pid: int, x: ArrayLike, mu: ArrayLike) -> Array:
        """R of shape (members, *broadcast shape), for the parton `pid` at the scale `mu` in GeV.

        It is linear in ln x, ln μ and ln A, and constant beyond the table in x and μ. Charm and
        bottom take the gluon's ratio, since they come from its splitting.
        """
        self.require(A)
        table, (x, mu) = self.table, np.broadcast_arrays(x, mu)
        if A <= HEAVIEST_FREE:
            return np.ones((table.members, *x.shape))
        logs = np.log(self.mass_numbers)
        weights = [np.interp(np.log(A), logs, unit) for unit in np.eye(len(logs))]
        of_nuclei = table.values[:, PIDS.index(pid if pid in PIDS else GLUON) :: len(PIDS)]
        on_nodes = np.einsum("a,maxq->xqm", weights, of_nuclei)
        where = np.stack([np.clip(x, *table.x_range), np.clip(mu, *table.Q_range)], axis=-1)
        nodes = np.log(table.x), np.log(table.Q)
        linear = RegularGridInterpolator(nodes, on_nodes, bounds_error=False, fill_value=None)
        return np.asarray(linear(np.log(where).reshape(-1, 2)).T.reshape(table.members, *x.shape))


def ratio_table(texts: Sequence[str], x: Array, mu: Array, ratios: Mapping[int, Array]) -> PdfTable:
    """The table of R, from its (name, digest, description) and by A, (members, PIDS, x, μ)."""
    name, digest, description = texts
    masses = sorted(ratios)
    values = np.concatenate([ratios[A] for A in masses], axis=1).astype(np.float32)
    codes = tuple(_PER_NUCLEON * A + pid for A in masses for pid in PIDS)
    return PdfTable(name, digest, description, x, mu, values, np.full(len(mu), np.nan), codes)
