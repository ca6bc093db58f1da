"""Both networks as Keras models."""

import keras

from kperp.arrays import Array
from kperp.config.training import Stage1, Stage2
from kperp.networks.keras_backend import keras_model
from kperp.stage1.network import kernel_layers, symmetric_kernel
from kperp.stage2.network import slope, slope_layers


def kernel_model(settings: Stage1, weights: Array) -> keras.Model:
    """From rows of (qT, x1, x2, Q), momenta in GeV, to a column of the symmetrised S in GeV⁻²."""
    return keras_model(
        "kernel",
        ("qT", "x1", "x2", "Q"),
        lambda backend, columns: symmetric_kernel(backend, settings, *columns),
        kernel_layers(settings),
        weights,
    )


def slope_model(settings: Stage2, weights: Array) -> keras.Model:
    """From rows of (x, k, Q), momenta in GeV, to a column of λ in GeV⁻¹.

    The profile is exp(−∫₀ᵏ λ), tapered towards k_max and then normalised over the plane. In an
    evolved fit the rows are (x′, k, label), as `Theory.network_inputs` gives them.
    """
    # The parameters of g_K are stored after the network's, but are no part of it.
    layers = tuple(layer for layer in slope_layers(settings) if layer.name != "collins_soper")
    return keras_model(
        "slope",
        ("x", "k", "label" if settings.prior else "Q"),
        lambda backend, columns: slope(backend, settings, *columns),
        layers,
        weights[: sum(layer.size for layer in layers)],
    )
