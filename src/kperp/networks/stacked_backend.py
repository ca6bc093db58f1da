"""Several replicas' networks in TensorFlow, stacked along a leading axis."""

import tensorflow as tf

from kperp.arrays import Tensor
from kperp.networks.layers import Layers

_FUNCTIONS = {
    "log": tf.math.log,
    "log1p": tf.math.log1p,
    "relu": tf.nn.relu,
    "softplus": tf.nn.softplus,
    "sqrt": tf.sqrt,
    "swish": lambda x: x * tf.sigmoid(x),
    "tanh": tf.tanh,
}


class StackedBackend:
    """`weights` is (replicas, size); inputs have a leading axis of that length, or of one.

    A probe is added to its layer's output, so that the gradient with respect to it, times the
    layer's input (kept in `inputs`), is the Jacobian of each row with respect to the layer.
    """

    def __init__(
        self, layers: Layers, weights: Tensor, probes: dict[str, Tensor] | None = None
    ) -> None:
        sizes = [n for layer in layers for n in (layer.size - layer.outputs, layer.outputs)]
        blocks = tf.split(weights, sizes, axis=1)
        self._weights = {
            layer.name: (tf.reshape(kernel, (-1, layer.inputs, layer.outputs)), bias[:, None])
            for layer, kernel, bias in zip(layers, blocks[::2], blocks[1::2], strict=True)
        }
        self._probes = probes or {}
        self.inputs: dict[str, Tensor] = {}

    def dense(self, name: str, inputs: Tensor) -> Tensor:
        kernel, bias = self._weights[name]
        self.inputs[name] = inputs
        rows = tf.reshape(inputs, (inputs.shape[0], -1, inputs.shape[-1]))
        shape = (kernel.shape[0], *inputs.shape[1:-1], kernel.shape[-1])
        outputs = tf.reshape(rows @ kernel + bias, shape)
        return outputs + self._probes[name] if name in self._probes else outputs

    def apply(self, function: str, inputs: Tensor) -> Tensor:
        return _FUNCTIONS[function](inputs)

    def concatenate(self, parts: list[Tensor]) -> Tensor:
        return tf.concat(parts, axis=-1)
