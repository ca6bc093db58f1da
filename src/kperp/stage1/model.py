"""Stage I's network as a Keras model."""

import keras

from kperp.arrays import Array
from kperp.config.training import Stage1
from kperp.networks.keras_backend import keras_model
from kperp.stage1.network import kernel_layers, symmetric_kernel


def kernel_model(settings: Stage1, weights: Array) -> keras.Model:
    """From rows of (qT, x1, x2, Q), momenta in GeV, to a column of the symmetrised S in GeV⁻²."""
    return keras_model(
        "kernel",
        ("qT", "x1", "x2", "Q"),
        lambda backend, columns: symmetric_kernel(backend, settings, *columns),
        kernel_layers(settings),
        weights,
    )
