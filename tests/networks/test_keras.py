"""The Keras models are the networks that NumPy evaluates, and stand alone once saved."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from kperp.config.training import Stage1, Stage2
from kperp.models.film import FilmNetwork
from kperp.networks.layers import glorot
from kperp.networks.numpy_backend import NumpyBackend
from kperp.stage1.network import kernel_layers, symmetric_kernel

CASES = {
    "swish": Stage1(),
    "tanh": Stage1(activation="tanh", widths=(8, 5)),
    "relu": Stage1(activation="relu", widths=(7,)),
    "scalar gates": Stage2(),
    "vector gates": Stage2(gates="vector"),
}

WITHOUT_KPERP = """
import sys
sys.modules["kperp"] = None  # any import of it now fails
import keras, numpy as np
for stem in sys.argv[1:]:
    model = keras.saving.load_model(stem + ".keras")
    np.save(stem + ".out.npy", model.predict(np.load(stem + ".npy"), verbose=0))
"""


def example(settings):
    """A model with random weights, some rows, and what NumPy makes of them."""
    from kperp.export.keras_models import kernel_model, slope_model

    rng = np.random.default_rng(1)
    k, (x1, x2), Q = rng.uniform(0, 5, 50), rng.uniform(0.05, 0.9, (2, 50)), rng.uniform(4, 18, 50)
    k[0] = 0
    if isinstance(settings, Stage1):
        build, layers = partial(kernel_model, settings), kernel_layers(settings)

        def network(backend, *columns):
            return symmetric_kernel(backend, settings, *columns)

        rows = np.stack([k, x1, x2, Q], axis=1)
    else:
        film = FilmNetwork(settings)
        build, network, layers = partial(slope_model, film), film.slope, film.layers
        rows = np.stack([x1, k, Q], axis=1)
    weights = glorot(layers, rng)
    # Glorot's biases are zero, and would hide a misplaced one.
    weights += rng.normal(0, 0.05, weights.shape)
    expected = network(NumpyBackend(layers, weights.astype(float)), *rows.T[..., None])
    return build(weights), rows, expected


@pytest.mark.parametrize("case", CASES)
def test_model_agrees_with_numpy(case):
    model, rows, expected = example(CASES[case])
    np.testing.assert_allclose(model(rows), expected, rtol=2e-5)


@pytest.mark.parametrize(("settings", "count"), [(Stage1(), 41_985), (Stage2(), 35_081)])
def test_parameter_count(settings, count):
    assert example(settings)[0].count_params() == count


def test_saved_models_load_without_kperp(tmp_path):
    expected = {}
    for case, settings in CASES.items():
        model, rows, expected[case] = example(settings)
        model.save(tmp_path / f"{case}.keras")
        np.save(tmp_path / f"{case}.npy", rows)
    subprocess.run(
        [sys.executable, "-c", WITHOUT_KPERP, *CASES], cwd=tmp_path, check=True, timeout=300
    )
    for case, values in expected.items():
        np.testing.assert_allclose(np.load(tmp_path / f"{case}.out.npy"), values, rtol=2e-5)
