"""The perturbative part of a TMD FF.

    D̃(z, b; Q) = (1/z²) (C ⊗ D)(z; μ_b) · R(μ_b, Q) · learned factor

μ_b, R, α_s and the quark masses are those of the TMD PDF. b is conjugate to k = P/z, so the
transform of D̃ at k is D(z, P = zk; Q), whose integral over d²P is (C ⊗ D)(z; Q).
"""

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.pdf.table import PdfTable
from kperp.theory.fragmentation.coefficients import OF_FRAGMENTATION
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.matching import matched
from kperp.theory.resummed.sudakov import Sudakov
from kperp.theory.resummed.tmd import B_MAX, Learned, PerturbativeTmd


class PerturbativeFragmentation(PerturbativeTmd):
    """For each member of one hadron's table of z·D, with the evolution of the table `pdf`."""

    fraction = "z"

    def __init__(self, table: PdfTable, pdf: PdfTable, accuracy: Accuracy) -> None:
        self.accuracy = accuracy
        self._sudakov = Sudakov(pdf, accuracy)
        self._matched = matched(table, accuracy, matching=OF_FRAGMENTATION)

    def collinear(self, pid: ArrayLike, x: ArrayLike, Q: ArrayLike) -> Array:
        """(C ⊗ D)(z; Q) = ∫ d²P D, of shape (members, *broadcast shape)."""
        return super().b_space(pid, x, 0.0, Q)

    def b_space(self, pid: ArrayLike, x: ArrayLike, b: ArrayLike, Q: ArrayLike) -> Array:
        """(1/z²) (C ⊗ D)(z; μ_b) · R(μ_b, Q), of shape (members, *broadcast shape)."""
        return np.asarray(super().b_space(pid, x, b, Q) / np.asarray(x) ** 2)

    def k_space(
        self,
        pid: ArrayLike,
        x: ArrayLike,
        k: ArrayLike,
        Q: ArrayLike,
        learned: Learned,
        b_max: float = B_MAX,
        fineness: int = 1,
    ) -> Array:
        """D(z, P = zk; Q) in GeV⁻². The arguments are those of the TMD PDF, with z for x."""
        return np.asarray(
            super().k_space(pid, x, k, Q, learned, b_max, fineness) / np.asarray(x) ** 2
        )
