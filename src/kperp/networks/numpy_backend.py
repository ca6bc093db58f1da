"""One replica's network in NumPy, so that reading results needs no TensorFlow."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from kperp.arrays import Array
from kperp.networks.layers import Layers, unpack


def softplus(x: Array) -> Array:
    """ln(1 + eˣ), without overflow."""
    # Several times quicker than np.logaddexp, which is not vectorised.
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "log": np.log,
    "log1p": np.log1p,
    "relu": lambda x: np.maximum(x, 0),
    "softplus": softplus,
    "sqrt": np.sqrt,
    "swish": lambda x: x * expit(x),
    "tanh": np.tanh,
}


class NumpyBackend:
    """Runs one network from its flat weights, without TensorFlow."""

    def __init__(self, layers: Layers, weights: Array) -> None:
        self._weights = unpack(layers, weights)

    def dense(self, name: str, inputs: Array) -> Array:
        kernel, bias = self._weights[name]
        rows = inputs.reshape(-1, len(kernel)).astype(kernel.dtype, copy=False)
        return (rows @ kernel + bias).reshape(*inputs.shape[:-1], len(bias))

    def apply(self, function: str, inputs: Array) -> Array:
        return _FUNCTIONS[function](inputs)

    def concatenate(self, parts: list[Array]) -> Array:
        return np.concatenate(parts, axis=-1)
