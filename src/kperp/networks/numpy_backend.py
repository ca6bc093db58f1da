"""One replica's network in NumPy, so that reading results needs no TensorFlow."""

import numpy as np

from kperp.arrays import Array
from kperp.networks.functions import applied
from kperp.networks.layers import Layers, unpack


class NumpyBackend:
    """Runs one network from its flat weights, without TensorFlow."""

    def __init__(self, layers: Layers, weights: Array) -> None:
        self._weights = unpack(layers, weights)

    def dense(self, name: str, inputs: Array) -> Array:
        kernel, bias = self._weights[name]
        rows = inputs.reshape(-1, len(kernel)).astype(kernel.dtype, copy=False)
        return (rows @ kernel + bias).reshape(*inputs.shape[:-1], len(bias))

    def apply(self, function: str, inputs: Array) -> Array:
        return np.asarray(applied(function, inputs))

    def concatenate(self, parts: list[Array]) -> Array:
        return np.concatenate(parts, axis=-1)
