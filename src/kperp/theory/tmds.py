"""The TMDs of trained replicas, in a theory without evolution."""

from typing import Any

import numpy as np

from kperp.arrays import Array
from kperp.errors import KperpError

# Bounds the memory for a long table.
_AT_ONCE = 2048


class Tmds:
    """f(x, k; Q) = f(x; Q)·s(x, k; Q) of an Ensemble. Arguments are arrays of equal `ndim`."""

    def __init__(self, replicas: Any) -> None:
        self._replicas = replicas

    def k_space(self, pid: int, x: Array, k: Array, Q: Array) -> Array:
        """f, of shape (replicas, *broadcast shape)."""
        return self._replicas.collinear(pid, x, Q) * self._replicas.profile(x, k, Q)

    def b_space(self, pid: int, x: Array, b: Array, Q: Array) -> Array:
        """∫ d²k e^{ik·b} f."""
        return self._replicas.collinear(pid, x, Q) * self._replicas.profile_b(x, b, Q)

    def collins_soper(self, b: Array, mu: Array) -> Array:
        """K = ∂ ln f̃ / ∂ ln √ζ."""
        raise KperpError(
            "this fit has no evolution, and so no Collins-Soper kernel; `preset: global` has one"
        )

    def cross_sections(self, theory: Any) -> Array:
        """Each replica's predictions for the points of a Theory, of shape (replicas, points)."""
        rows = np.arange(len(theory.points))
        parts = [theory.at(rows[start:][:_AT_ONCE]) for start in rows[::_AT_ONCE]]
        kernels = np.hstack([self._replicas.kernels(part.form) for part in parts])
        return np.asarray(theory.shifted_factors(self._replicas.pdfs) * kernels)
