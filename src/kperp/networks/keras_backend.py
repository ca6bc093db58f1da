"""One replica's network as a Keras model of stock layers, which loads without kperp."""

from collections.abc import Callable, Sequence

import keras

from kperp.arrays import Array, Tensor
from kperp.networks.layers import Backend, Layers, unpack


class _KerasBackend:
    def __init__(self, layers: Layers) -> None:
        self.layers = {
            layer.name: keras.layers.Dense(layer.outputs, name=layer.name) for layer in layers
        }

    def dense(self, name: str, inputs: Tensor) -> Tensor:
        return self.layers[name](inputs)

    def apply(self, function: str, inputs: Tensor) -> Tensor:
        return getattr(keras.ops, function)(inputs)

    def concatenate(self, parts: list[Tensor]) -> Tensor:
        return keras.layers.Concatenate()(parts)


def keras_model(
    name: str,
    variables: Sequence[str],
    architecture: Callable[[Backend, list[Tensor]], Tensor],
    layers: Layers,
    weights: Array,
) -> keras.Model:
    """A model from rows that hold `variables`, in that order, to one column."""
    backend = _KerasBackend(layers)
    rows = keras.Input((len(variables),), name="_".join(variables))
    columns = [rows[:, index : index + 1] for index in range(len(variables))]
    model = keras.Model(rows, architecture(backend, columns), name=name)
    for layer, values in unpack(layers, weights).items():
        backend.layers[layer].set_weights(values)
    return model
