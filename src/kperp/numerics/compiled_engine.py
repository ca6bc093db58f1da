"""Training's arithmetic in TensorFlow, compiled by XLA, for a GPU."""

from collections.abc import Callable, Sequence
from typing import Any

import tensorflow as tf

from kperp.arrays import Tensor
from kperp.numerics.engine import Solver


class CompiledEngine:
    """An `Engine` that takes a whole stack of replicas in each operation."""

    def compiled(self, function: Callable[..., Any]) -> Any:
        return tf.function(function, jit_compile=True, autograph=False)

    def placed(self, arrays: Any) -> Any:
        return tf.nest.map_structure(tf.convert_to_tensor, arrays)

    def gram(self, columns: Tensor, blocks: Sequence[tuple[int, Tensor]] = ()) -> Tensor:
        matrix = _gram(columns)
        for first, block in blocks:
            others = [first, columns.shape[1] - first - block.shape[1]]
            matrix += tf.pad(_gram(block), [[0, 0], others, others])
        return matrix

    def solver(self, gram: Tensor, ridge: Tensor) -> Solver:
        diagonal = tf.linalg.diag_part(gram) + tf.cast(ridge, tf.float64)[:, None]
        lower = tf.linalg.cholesky(tf.linalg.set_diag(gram, diagonal))

        def solve(vectors: Tensor) -> Tensor:
            solution = tf.linalg.cholesky_solve(lower, tf.cast(vectors, tf.float64)[..., None])
            return tf.cast(solution[..., 0], tf.float32)

        return solve


def _gram(columns: Tensor) -> Tensor:
    double = tf.cast(columns, tf.float64)
    return tf.matmul(double, double, transpose_b=True)
