"""The shape of a network, and its weights as one flat vector."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kperp.arrays import Array, Tensor


class Backend(Protocol):
    """What an architecture needs: named dense layers and a few functions."""

    def dense(self, name: str, inputs: Tensor) -> Tensor:
        """inputs @ kernel + bias, of the layer `name`."""

    def apply(self, function: str, inputs: Tensor) -> Tensor:
        """An elementwise function, by name."""

    def concatenate(self, parts: list[Tensor]) -> Tensor:
        """Join along the last axis."""


@dataclass(frozen=True)
class Layer:
    """A dense layer, stored as its kernel (row by row) followed by its bias."""

    name: str
    inputs: int
    outputs: int

    @property
    def size(self) -> int:
        """The number of weights, biases included."""
        return (self.inputs + 1) * self.outputs


Layers = tuple[Layer, ...]


def unpack(layers: Layers, weights: Array) -> dict[str, tuple[Array, Array]]:
    """Views of each layer's kernel and bias in one replica's flat weights."""
    blocks = np.split(weights, np.cumsum([layer.size for layer in layers])[:-1])
    unpacked = {}
    for layer, block in zip(layers, blocks, strict=True):
        matrix = block.reshape(layer.inputs + 1, layer.outputs)
        unpacked[layer.name] = matrix[:-1], matrix[-1]
    return unpacked


def selection(layers: Layers, names: Iterable[str]) -> Array:
    """Which of the flat weights belong to the named layers."""
    chosen = set(names)
    return np.repeat([layer.name in chosen for layer in layers], [layer.size for layer in layers])


def glorot(layers: Layers, rng: np.random.Generator) -> Array:
    """Keras's default start: Glorot-uniform kernels and zero biases."""
    weights = np.zeros(sum(layer.size for layer in layers), np.float32)
    for kernel, _ in unpack(layers, weights).values():
        limit = np.sqrt(6 / sum(kernel.shape))
        kernel[:] = rng.uniform(-limit, limit, kernel.shape)
    return weights
