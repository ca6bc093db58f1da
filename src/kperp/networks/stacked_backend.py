"""Several replicas' networks, stacked along a leading axis, in NumPy or TensorFlow."""

from typing import NamedTuple

import numpy as np

from kperp.arrays import Tensor
from kperp.networks.functions import SLOPES, applied
from kperp.networks.layers import Layers
from kperp.numerics.library import library_of, transposed


class Trace(NamedTuple):
    """What went into each dense layer and what came out, by the layer's name."""

    inputs: dict[str, Tensor]
    outputs: dict[str, Tensor]
    activated: dict[str, Tensor]  # for the layers whose output went straight into a function


class StackedBackend:
    """`weights` is (replicas, size); inputs have a leading axis of that length, or of one.

    It records a pass in `trace`. Given the trace of an earlier pass, it can go back through that.
    """

    def __init__(self, layers: Layers, weights: Tensor, trace: Trace | None = None) -> None:
        self._library = xp = library_of(weights)
        self._weights, start = {}, 0
        for layer in layers:
            bias, end = start + layer.size - layer.outputs, start + layer.size
            kernel = xp.reshape(weights[:, start:bias], (-1, layer.inputs, layer.outputs))
            self._weights[layer.name], start = (kernel, weights[:, None, bias:end]), end
        self.trace = trace or Trace({}, {}, {})

    def dense(self, name: str, inputs: Tensor) -> Tensor:
        kernel, bias = self._weights[name]
        outputs = self._rows(inputs) @ kernel
        outputs += bias
        outputs = self._library.reshape(outputs, (kernel.shape[0], *inputs.shape[1:-1], -1))
        self.trace.inputs[name], self.trace.outputs[name] = inputs, outputs
        return outputs

    def apply(self, function: str, inputs: Tensor) -> Tensor:
        values = applied(function, inputs)
        last = next(reversed(self.trace.outputs), None)
        if last and self.trace.outputs[last] is inputs:
            self.trace.activated[last] = values
        return values

    def concatenate(self, parts: list[Tensor]) -> Tensor:
        return self._library.concatenate(parts, axis=-1)

    def slope(self, name: str, function: str) -> Tensor:
        """The derivative of the `function` that was applied to a layer's output."""
        return SLOPES[function](self.trace.outputs[name], self.trace.activated[name])

    def back(self, name: str, by_output: Tensor) -> Tensor:
        """The derivative by a layer's input, from that by its output."""
        by_input = self._rows(by_output) @ transposed(self._weights[name][0])
        return self._library.reshape(by_input, (*by_output.shape[:-1], -1))

    def gradient(self, name: str, by_output: Tensor) -> Tensor:
        """The derivative (replicas, size) by a layer's weights, from that by its output."""
        xp, inputs = self._library, self.trace.inputs[name]
        for axis in range(1, len(inputs.shape) - 1):
            if inputs.shape[axis] < by_output.shape[axis]:
                by_output = xp.sum(by_output, axis=axis, keepdims=True)
        rows = self._rows(by_output)
        by_kernel = xp.reshape(transposed(self._rows(inputs)) @ rows, (rows.shape[0], -1))
        by_bias = np.ones(rows.shape[1], np.float32)[None] @ rows
        return xp.concatenate([by_kernel, by_bias[:, 0]], axis=1)

    def _rows(self, values: Tensor) -> Tensor:
        return self._library.reshape(values, (values.shape[0], -1, values.shape[-1]))
