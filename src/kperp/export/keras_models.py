"""Both networks as Keras models."""

import keras

from kperp.arrays import Array
from kperp.config.training import Stage1
from kperp.models.film import FilmNetwork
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


def slope_model(network: FilmNetwork, weights: Array) -> keras.Model:
    """From rows of (x, k, Q), momenta in GeV, to a column of λ in GeV⁻¹.

    The profile is exp(−∫₀ᵏ λ), tapered towards k_max and then normalised over the plane. If the
    network has labels, the rows are (x′, k, label), as `FilmNetwork.context` gives them.
    """
    return keras_model(
        "slope",
        network.input_names,
        lambda backend, columns: network.slope(backend, *columns),
        network.layers,
        weights,
    )
