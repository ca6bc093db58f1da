"""Array code that runs in NumPy on a CPU, and that TensorFlow compiles for a GPU.

Such code asks `library_of` its input for the functions that both libraries have, and keeps its
constants as NumPy arrays.
"""

from typing import Any

import numpy as np

from kperp.arrays import Array, Tensor

# Many processors take a hundred times longer over subnormal numbers. Factors that end at e⁻³⁰,
# which is far below the rounding of any sum that they enter, keep products clear of those.
_LOWEST_EXPONENT = -30.0
_SMALLEST = 1e-25
_OF_NUMPY = (np.ndarray, np.generic)


def library_of(*arrays: Tensor) -> Any:
    """NumPy, or TensorFlow's version of it if any of the arrays is a tensor."""
    for array in arrays:
        if not isinstance(array, _OF_NUMPY):
            import tensorflow as tf

            return tf.experimental.numpy
    return np


def constant(values: Array) -> Array:
    """The values in the single precision of training."""
    return np.where(np.abs(values) < _SMALLEST, 0, values).astype(np.float32, order="C")


def single(values: Tensor) -> Tensor:
    """Numbers or truth values in single precision."""
    return library_of(values).asarray(values, np.float32)


def times(values: Tensor, matrix: Tensor) -> Tensor:
    """`values @ matrix` as one product, whatever the leading axes."""
    xp = library_of(values)
    rows = xp.reshape(values, (-1, matrix.shape[0]))
    return xp.reshape(rows @ matrix, (*values.shape[:-1], matrix.shape[1]))


def transposed(matrices: Tensor) -> Tensor:
    """The array with its last two axes exchanged."""
    *leading, rows, columns = range(len(matrices.shape))
    return library_of(matrices).transpose(matrices, (*leading, columns, rows))


def squared_norm(rows: Tensor) -> Tensor:
    """The sum of squares along the last axis."""
    return library_of(rows).sum(rows * rows, axis=-1)


def decay(exponent: Tensor) -> Tensor:
    """eˣ, but no less than e⁻³⁰."""
    xp = library_of(exponent)
    return xp.exp(xp.maximum(exponent, np.float32(_LOWEST_EXPONENT)))


def softplus(x: Tensor) -> Tensor:
    """ln(1 + eˣ), without overflow."""
    xp = library_of(x)
    # Several times quicker than np.logaddexp, which is not vectorised. The halves give automatic
    # differentiation the right slope at zero.
    size = xp.abs(x)
    return (x + size) * 0.5 + xp.log1p(xp.exp(-size))


def sigmoid(x: Tensor) -> Tensor:
    """1 / (1 + e⁻ˣ), the slope of `softplus`."""
    return 0.5 + 0.5 * library_of(x).tanh(0.5 * x)


class Scatter:
    """The adjoint of taking `index` along axis 1 of an array with `count` entries there.

    It adds up the entries that have the same index, and leaves out those with a negative one.
    """

    def __init__(self, index: Array, count: int) -> None:
        entries = np.flatnonzero(index.ravel() >= 0)
        entries = entries[np.argsort(index.ravel()[entries], stable=True)]
        target = index.ravel()[entries]
        rank = np.arange(len(target)) - np.searchsorted(target, target)
        # The padding points at a row of zeros after the last entry.
        self._sources = np.full((rank.max(initial=0) + 1, count), index.size)
        self._sources[rank, target] = entries

    def __call__(self, entries: Tensor) -> Tensor:
        """From (replicas, the flattened index, ...) to (replicas, count, ...)."""
        xp = library_of(entries)
        padded = xp.concatenate([entries, xp.zeros_like(entries[:, :1])], axis=1)
        return xp.sum(xp.take(padded, self._sources, axis=1), axis=1)
