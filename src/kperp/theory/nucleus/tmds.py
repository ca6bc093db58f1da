"""The TMDs of a nucleus or a compound in trained replicas, as sums over the proton's partons."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from kperp.arrays import Array
from kperp.pdf.table import PdfTable
from kperp.theory.nucleus.isospin import NUCLEAR
from kperp.theory.resummed.evolved_tmds import EvolvedTmds
from kperp.theory.resummed.tmd import PerturbativeTmd

if TYPE_CHECKING:
    from kperp.theory.nucleus.distribution import Nucleus, Term
    from kperp.theory.replicas import Replicas


class NuclearTmds(EvolvedTmds):
    """Each replica has its own PDFs, ratios and broadening. The calls are those of `Tmds`."""

    def __init__(self, target: "Nucleus", replicas: "Replicas") -> None:
        super().__init__(target, replicas)
        self._target = target

    def k_space(self, pid: int, x: Array, k: Array, Q: Array) -> Array:
        parts = (term.share * of.k_space(term.source, x, k, Q) for term, of in self._terms(pid))
        return np.asarray(sum(parts))

    def b_space(self, pid: int, x: Array, b: Array, Q: Array) -> Array:
        parts = (term.share * of.b_space(term.source, x, b, Q) for term, of in self._terms(pid))
        return np.asarray(sum(parts))

    def collinear(self, pid: int, x: Array, Q: Array) -> Array:
        parts = (term.share * of.collinear(term.source, x, Q) for term, of in self._terms(pid))
        return np.asarray(sum(parts))

    def _terms(self, pid: int) -> Iterator[tuple["Term", "_TermTmds"]]:
        return ((term, _TermTmds(term, self._replicas)) for term in self._target.terms(pid))


class _TermTmds(EvolvedTmds):
    """The TMD of one term's `source`, with the ratio and the broadening of its nucleus.

    It keeps no tables: it rescales those of the proton, which all nuclei share.
    """

    def __init__(self, term: "Term", replicas: "Replicas") -> None:
        super().__init__(term.nucleus, replicas)
        self._term = term

    def collinear(self, pid: int, x: Array, Q: Array) -> Array:
        free = super().collinear(pid, x, Q)
        return np.asarray(free * self._term.ratio(self._ratios(slice(None)), x, Q))

    def perturbative_blocks(self) -> Iterator[tuple[slice, PerturbativeTmd]]:
        proton = self._replicas.tmds()
        assert isinstance(proton, EvolvedTmds), "nuclei exist only in a theory with evolution"
        for rows, of_proton in proton.perturbative_blocks():
            yield rows, self._term.perturbative(of_proton, self._ratios(rows))

    def _ratios(self, rows: slice) -> dict[str, PdfTable]:
        """The table of R, by the name of its set, whose members are these replicas'."""
        if not self._term.nucleus.is_bound:
            return {}
        shifted = self._replicas.shifted[NUCLEAR]
        # A set without error members serves all replicas as it is.
        return {NUCLEAR: shifted[rows].as_table() if shifted.table.members > 1 else shifted.table}
