"""Where training's arithmetic runs: in NumPy and LAPACK, unless there is a GPU.

A step is a few hundred operations on small arrays. On a CPU, NumPy takes them as quickly as
compiled code does, and needs neither TensorFlow's import nor a compilation.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from scipy.linalg import blas, lapack

from kperp.arrays import Array, Tensor

Solver = Callable[[Tensor], Tensor]


class Engine(Protocol):
    """The operations in which the libraries differ. Arrays start with the replica's axis."""

    def compiled(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """A function of nested arrays, made ready to be called many times."""

    def placed(self, arrays: Any) -> Any:
        """Nested arrays, where the compiled functions read them."""

    def gram(self, columns: Tensor, blocks: Sequence[tuple[int, Tensor]] = ()) -> Any:
        """JᵀJ, for `solver`, from the transposed Jacobian (replicas, parameters, residuals).

        Each of `blocks` holds the number of a first parameter, and the transposed Jacobian of
        further residuals by the parameters from that one on. The sum is in double precision,
        since precise data make it too ill-conditioned for single.
        """

    def solver(self, gram: Any, ridge: Tensor) -> Solver:
        """Multiplies by the inverse of JᵀJ + ridge. A replica without one gets NaN."""


class NumpyEngine:
    """NumPy, with one call of BLAS or LAPACK for each replica."""

    def compiled(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return function

    def placed(self, arrays: Any) -> Any:
        return arrays

    def gram(self, columns: Array, blocks: Sequence[tuple[int, Array]] = ()) -> list[Array]:
        matrices = [_lower_gram(of_replica) for of_replica in columns]
        for first, block in blocks:
            within = slice(first, first + block.shape[1])
            for matrix, of_replica in zip(matrices, block, strict=True):
                matrix[within, within] += _lower_gram(of_replica)
        return matrices

    def solver(self, gram: list[Array], ridge: Array) -> Solver:
        factors = [_cholesky(matrix, added) for matrix, added in zip(gram, ridge, strict=True)]

        def solve(vectors: Array) -> Array:
            solutions = [
                blas.dtrsv(lower, blas.dtrsv(lower, vector, lower=True), lower=True, trans=True)
                for lower, vector in zip(factors, vectors, strict=True)
            ]
            return np.array(solutions, np.float32)

        return solve


def _lower_gram(columns: Array) -> Array:
    """The lower triangle of `columns @ columns.T`, in LAPACK's order."""
    double = columns.astype(float)
    if double.flags.f_contiguous:
        return np.asarray(blas.dsyrk(1.0, double, lower=True))
    return np.asarray(blas.dsyrk(1.0, double.T, trans=True, lower=True))


def _cholesky(matrix: Array, ridge: float) -> Array:
    shifted = matrix.copy(order="F")
    np.einsum("ii->i", shifted)[:] += ridge
    lower, failed = lapack.dpotrf(shifted, lower=True, clean=False, overwrite_a=True)
    return np.full_like(lower, np.nan) if failed else np.asarray(lower)


def engine_for(device: str) -> Engine:
    """The engine for "cpu" or "gpu"."""
    if device == "cpu":
        return NumpyEngine()
    from kperp.numerics.compiled_engine import CompiledEngine

    return CompiledEngine()
