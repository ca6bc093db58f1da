"""Cross-sections as tables that are linear in the learned factor."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.numerics.b_grid import B_MAX
from kperp.pdf.table import PdfTable
from kperp.theory.distribution import PDF
from kperp.theory.drell_yan.collision import Collision
from kperp.theory.drell_yan.kinematics import panels
from kperp.theory.drell_yan.nodes import coarse_nodes
from kperp.theory.drell_yan.panel import PanelTable
from kperp.theory.nucleus.isospin import NUCLEAR
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.hankel import Hankel
from kperp.theory.resummed.matching import matched
from kperp.theory.resummed.sudakov import Sudakov

# Bounds the memory of the matched partons of many replicas.
_MEMBER_BLOCK = 128
# Those of a whole set are kept while its table lives, since every data set needs them.
_MATCHED: WeakKeyDictionary[PdfTable, dict[tuple[Accuracy, int], Array]] = WeakKeyDictionary()


class CrossSectionTables:
    """T_i = Σ_t Σ_b W[i, t, b] · N[nodes.of_point[i, t], b], in the units of the points.

    N = s̃(x1, b) s̃(x2, b) exp(−2 g_K(b) ln(Q / 2 GeV)) is the learned factor on `nodes` and `b`.
    Only the nodes, masses and α_s of `pdf` are used here. `fineness` multiplies every quadrature.
    With `flavours`, the two profiles of a node are those of its `label1` and `label2`.

    With `nuclei`, a named target has its collinear ratios, and N must hold its broadening. Without,
    it is free nucleons. `others` gives the tables of those ratios and of a pion beam, by name.

    Attributes:
        collinear_sets: The names of the sets on which these points depend, with the proton's first.
    """

    def __init__(
        self,
        points: pd.DataFrame,
        pdf: PdfTable,
        accuracy: Accuracy,
        fineness: int = 1,
        flavours: bool = False,
        nuclei: bool = False,
    ) -> None:
        sudakov, hankel = Sudakov(pdf, accuracy), Hankel(B_MAX, fineness)
        self.accuracy, self.fineness, self.flavours = accuracy, fineness, flavours
        self.b = hankel.learned_b
        self.nodes = coarse_nodes(points, fineness, flavours, nuclei)
        self._pdf = pdf
        shared = pdf, accuracy, sudakov, hankel, fineness, flavours
        self._panels = [
            (PanelTable(rows, Collision.of(rows[0], nuclei), *shared), positions)
            for rows, positions in panels(points)
        ]
        needed = {name for table, _ in self._panels for name in table.collision.collinear_sets}
        self.collinear_sets = [PDF, *sorted(needed - {PDF})]

    def weights(self, pdf: PdfTable, others: Mapping[str, PdfTable] | None = None) -> Array:
        """Give W for each member of the tables, of shape (members, points, nodes, b).

        A panel with fewer nodes than the widest is padded with zeros.
        """
        sets, members = self._sets(pdf, others)
        result = np.zeros((members, *self.nodes.of_point.shape, len(self.b)))
        for rows, positions, W in self._blocks(sets, members):
            result[rows, positions, : W.shape[2]] = W
        return result

    def cross_sections(
        self, pdf: PdfTable, learned: Array, others: Mapping[str, PdfTable] | None = None
    ) -> Array:
        """T of shape (members, points) for N of shape (members, nodes, b), without holding all W.

        Any table, or N, may have one member, which then serves all of the others'.
        """
        sets, tabulated = self._sets(pdf, others)
        members, grid = max(tabulated, len(learned)), (len(self.nodes.Q), len(self.b))
        if learned.shape[1:] != grid or not {tabulated, len(learned)} <= {1, members}:
            raise KperpError(
                f"the learned factor has the shape {learned.shape}; this tabulation needs "
                f"(members, {grid[0]}, {grid[1]}), and the PDF table has {tabulated} members"
            )
        learned = np.broadcast_to(learned, (members, *grid))
        result = np.zeros((members, len(self.nodes.of_point)))
        for rows, positions, W in self._blocks(sets, tabulated):
            served = slice(None) if tabulated == 1 else rows
            at_nodes = learned[served, self.nodes.of_point[positions[0], : W.shape[2]]]
            flat = W.reshape(*W.shape[:2], -1), at_nodes.reshape(len(at_nodes), -1)
            result[served, positions] = np.matvec(*flat)
        return result

    def _sets(
        self, pdf: PdfTable, others: Mapping[str, PdfTable] | None
    ) -> tuple[dict[str, PdfTable], int]:
        """The tables that these points need, checked, and how many members they have."""
        given = {**(others or {}), PDF: pdf}
        for name in set(self.collinear_sets) - given.keys():
            raise KperpError(f"these points need the collinear set {name!r}; give it in `others`")
        sets = {name: given[name] for name in self.collinear_sets}
        members = max(table.members for table in sets.values())
        for name, table in sets.items():
            if table.members not in (1, members):
                raise KperpError(f"{table.name} has {table.members} members, not 1 or {members}")
            for key in ("x", "Q", "couplings", "masses") if name != NUCLEAR else ():
                if not np.array_equal(getattr(table, key), getattr(self._pdf, key)):
                    raise KperpError(
                        f"this table of {table.name} differs in `{key}` from the one of "
                        f"{self._pdf.name} that the tabulation was made for; make a new tabulation"
                    )
        return sets, members

    def _blocks(
        self, sets: Mapping[str, PdfTable], members: int
    ) -> Iterator[tuple[slice, Array, Array]]:
        """Yield some of the members, with a panel's positions among the points and their W."""
        for start in range(0, members, _MEMBER_BLOCK):
            count = min(_MEMBER_BLOCK, members - start)
            block = {
                name: table
                if table.members <= _MEMBER_BLOCK
                else replace(table, values=table.values[start : start + count])
                for name, table in sets.items()
            }
            nuclear = block.pop(NUCLEAR, None)
            splines = {name: self._splines(table) for name, table in block.items()}
            for panel, positions in self._panels:
                ratios = panel.ratios(nuclear)
                for first in range(0, count, panel.members_at_once):
                    rows = slice(first, min(first + panel.members_at_once, count))
                    of_sets = {name: _of_members(each, rows) for name, each in splines.items()}
                    of_ratios = [_of_members(ratio, rows) for ratio in ratios]
                    W = panel.weights(of_sets[panel.collision.beam_set], of_sets[PDF], of_ratios)
                    yield slice(start + rows.start, start + rows.stop), positions, W

    def _splines(self, table: PdfTable) -> Array:
        """The spline coefficients of the matched partons, of shape (members, x, QUARKS, Q)."""
        known, key = _MATCHED.setdefault(table, {}), (self.accuracy, self.fineness)
        if key not in known:
            coefficients = matched(table, *key).coefficients
            known[key] = np.ascontiguousarray(coefficients.transpose(3, 0, 2, 1))
        return known[key]


def _of_members(values: Array, rows: slice) -> Array:
    """These rows, unless there is one member, which serves all."""
    return values if len(values) == 1 else values[rows]
