"""Cross-sections as tables that are linear in the learned factor."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.numerics.b_grid import B_MAX
from kperp.pdf.table import PdfTable
from kperp.theory.drell_yan.kinematics import panels
from kperp.theory.drell_yan.nodes import coarse_nodes
from kperp.theory.drell_yan.panel import PanelTable
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.hankel import Hankel
from kperp.theory.resummed.matching import matched
from kperp.theory.resummed.sudakov import Sudakov

_MEMBER_BLOCK = 16


class CrossSectionTables:
    """T_i = Σ_t Σ_b W[i, t, b] · N[nodes.of_point[i, t], b], in the units of the points.

    N = s̃(x1, b) s̃(x2, b) exp(−2 g_K(b) ln(Q / 2 GeV)) is the learned factor on `nodes` and `b`.
    Only the nodes, masses and α_s of `pdf` are used here. `fineness` multiplies every quadrature.
    With `flavours`, the two profiles of a node are those of its `label1` and `label2`.
    """

    def __init__(
        self,
        points: pd.DataFrame,
        pdf: PdfTable,
        accuracy: Accuracy,
        fineness: int = 1,
        flavours: bool = False,
    ) -> None:
        sudakov, hankel = Sudakov(pdf, accuracy), Hankel(B_MAX, fineness)
        self.accuracy, self.fineness, self.flavours = accuracy, fineness, flavours
        self.b = hankel.learned_b
        self.nodes = coarse_nodes(points, fineness, flavours)
        self._pdf = pdf
        self._panels = [
            (PanelTable(rows, pdf, accuracy, sudakov, hankel, fineness, flavours), positions)
            for rows, positions in panels(points)
        ]

    def weights(self, pdf: PdfTable) -> Array:
        """Give W for each member of `pdf`, of shape (members, points, nodes, b).

        A panel with fewer nodes than the widest is padded with zeros.
        """
        result = np.zeros((pdf.members, *self.nodes.of_point.shape, len(self.b)))
        for member, positions, W in self._blocks(pdf):
            result[member, positions, : W.shape[1]] = W
        return result

    def cross_sections(self, pdf: PdfTable, learned: Array) -> Array:
        """T of shape (members, points) for N of shape (members, nodes, b), without holding all W.

        Either the PDF or N may have one member, which then serves all of the other's.
        """
        members, grid = max(pdf.members, len(learned)), (len(self.nodes.Q), len(self.b))
        if learned.shape[1:] != grid or not {pdf.members, len(learned)} <= {1, members}:
            raise KperpError(
                f"the learned factor has the shape {learned.shape}; this tabulation needs "
                f"(members, {grid[0]}, {grid[1]}), and the PDF table has {pdf.members} members"
            )
        learned = np.broadcast_to(learned, (members, *grid))
        result = np.zeros((members, len(self.nodes.of_point)))
        for member, positions, W in self._blocks(pdf):
            served = slice(None) if pdf.members == 1 else slice(member, member + 1)
            at_nodes = learned[served, self.nodes.of_point[positions[0], : W.shape[1]]]
            result[served, positions] = np.tensordot(at_nodes, W, axes=([1, 2], [1, 2]))
        return result

    def _blocks(self, pdf: PdfTable) -> Iterator[tuple[int, Array, Array]]:
        """Yield each member's number with each panel's positions among the points and its W."""
        for key in ("x", "Q", "couplings", "masses"):
            if not np.array_equal(getattr(pdf, key), getattr(self._pdf, key)):
                raise KperpError(
                    f"this table of {pdf.name} differs in `{key}` from the one of "
                    f"{self._pdf.name} that the tabulation was made for; make a new tabulation"
                )
        for start in range(0, pdf.members, _MEMBER_BLOCK):
            block = replace(pdf, values=pdf.values[start : start + _MEMBER_BLOCK])
            coefficients = matched(block, self.accuracy, self.fineness).coefficients
            splines = np.ascontiguousarray(coefficients.transpose(3, 0, 2, 1))
            for table, positions in self._panels:
                for member, spline in enumerate(splines, start):
                    yield member, positions, table.weights(spline)
