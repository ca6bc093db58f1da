"""Stage II's network as a Keras model."""

import keras

from kperp.arrays import Array
from kperp.config.training import Stage2
from kperp.networks.keras_backend import keras_model
from kperp.stage2.network import slope, slope_layers


def slope_model(settings: Stage2, weights: Array) -> keras.Model:
    """From rows of (x, k, Q), momenta in GeV, to a column of λ in GeV⁻¹.

    The profile is exp(−∫₀ᵏ λ), tapered towards k_max and then normalised over the plane.
    """
    return keras_model(
        "slope",
        ("x", "k", "Q"),
        lambda backend, columns: slope(backend, settings, *columns),
        slope_layers(settings),
        weights,
    )
