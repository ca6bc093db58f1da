"""The PDFs' nuisance parameters: predictions are multiplied by exp(Bη), with η of unit variance."""

from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.pdf.shifts import ShiftedPdf
from kperp.theory.interface import Theory


class PdfNuisances:
    """The leading eigenvectors of the covariance of ln(factor) over the `fitted` points.

    They are combinations of PDF members, which carries them to other points and to the PDFs.
    """

    def __init__(self, fitted: Theory) -> None:
        self._fitted = fitted
        self._usable = np.flatnonzero((fitted.factors[1:] > 0).all(axis=1))
        self._combinations = np.zeros((0, len(self._usable)))
        if len(self._usable) > 1:
            logs = self._logs(fitted.factors)
            vectors, spreads, _ = np.linalg.svd(logs, full_matrices=False)
            vectors = vectors.T[spreads > 1e-9][: fitted.settings.pdf_eigenvectors]
            self._combinations = vectors * np.copysign(1, vectors @ logs.sum(axis=1))[:, None]
        self.names = [f"PDF {rank + 1}" for rank in range(len(self._combinations))]

    def basis(self, factors: Array) -> Array:
        """B (points, nuisances) at any points, given their `factors`."""
        # Not a matrix product, whose rounding would let the other points change a point's B.
        columns = [(own[:, None] * self._logs(factors)).sum(axis=0) for own in self._combinations]
        return np.reshape(columns, (-1, factors.shape[1])).T

    def pdfs(self, members: Array, fitted: Array, replicas: Any) -> ShiftedPdf:
        """The PDFs that give what each replica's member and `fitted` η gave it in training."""
        theory = self._fitted
        first = ShiftedPdf(theory.pdf, members, np.zeros((len(members), theory.pdf.members - 1)))
        if not fitted.size:
            return first
        first.shifts[:, self._usable] = fitted @ self._combinations
        wanted = theory.factors[members] * np.exp(fitted @ self.basis(theory.factors).T)
        return ShiftedPdf(theory.pdf, members, theory.refined_shifts(first, wanted, replicas))

    def _logs(self, factors: Array) -> Array:
        # A member may turn negative outside the fit; it then counts as very small there.
        usable = factors[1 + self._usable]
        logs = np.log(np.where(usable > 0, usable, 1e-2 * factors[0]))
        return np.asarray((logs - logs.mean(axis=0)) / np.sqrt(len(logs) - 1))
