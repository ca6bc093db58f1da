import numpy as np
import pytest
import tensorflow as tf

from kperp.config.run import Config
from kperp.config.training import Grid, Stage1
from kperp.io import store
from kperp.networks.layers import selection
from kperp.networks.numpy_backend import NumpyBackend
from kperp.replicas.source import make_sampler
from kperp.stage1.network import initial_weights, kernel_layers, symmetric_kernel
from kperp.stage1.projection import Projector
from kperp.stage1.train import KernelTrainer
from kperp.theory.convolution.process import kernel_arguments


def stored(fit, stage, number=1):
    with store.opened(fit.outdir / stage / f"replica_{number:04d}.h5") as file:
        return store.get(file)


def test_the_network_has_the_size_of_the_paper():
    assert sum(layer.size for layer in kernel_layers(Stage1())) == 41_985


def test_the_grid_and_the_labels_are_the_symmetrised_network(small_fit):
    grid = stored(small_fit, "grid")
    backend = NumpyBackend(kernel_layers(Stage1()), stored(small_fit, "stage1")["weights"])
    x1, x2, qT, Q = np.meshgrid(grid["x"], grid["x"], grid["qT"], grid["Q"], indexing="ij")
    at_points = kernel_arguments(small_fit.inputs.fitted_points)
    for name, where in (("kernel", (qT, x1, x2, Q)), ("labels", at_points)):
        expected = symmetric_kernel(backend, Stage1(), *(axis[..., None] for axis in where))
        np.testing.assert_allclose(grid[name], expected[..., 0], rtol=1e-3, atol=1e-6)


def test_the_support_follows_the_data_curves(small_fit):
    grid = small_fit.stage1
    i, j, q, m = np.nonzero(grid["support"])
    assert 0 < grid["support"].mean() < 0.1
    np.testing.assert_array_equal(grid["support"], grid["support"].swapaxes(0, 1))
    assert (grid["qT"][q] < 0.2 * 1.2 * grid["Q"][m]).all()
    # The data have |y| ≤ 0.4; a cell adds a tenth.
    assert np.abs(np.log(grid["x"][i] / grid["x"][j])).max() / 2 < 0.52


def test_the_ensemble_mean_and_dispersion(small_fit):
    kernels = np.array([stored(small_fit, "grid", n)["kernel"] for n in range(1, 5)], float)
    np.testing.assert_allclose(small_fit.stage1["mean"], kernels.mean(axis=0))
    np.testing.assert_allclose(
        small_fit.stage1["dispersion"], kernels.std(axis=0, ddof=1), atol=1e-7
    )


@pytest.fixture(scope="module")
def trainer(paper_inputs):
    return KernelTrainer(paper_inputs.fitted_points, Stage1())


def test_it_fits_the_data_and_stops_by_the_crossover_rule(trainer, paper_inputs):
    replica = make_sampler(Config(fluctuate=False), paper_inputs).replica(1)
    [fit] = trainer.train([replica])
    columns = (axis[:, None] for axis in kernel_arguments(paper_inputs.fitted_points))
    kernel = symmetric_kernel(NumpyBackend(trainer.layers, fit.weights), Stage1(), *columns)[:, 0]
    assert np.mean(((kernel * replica.factor - replica.value) / replica.sigma) ** 2) < 1.1
    assert Stage1().burn_in < fit.epochs[1] < 1000
    recent = fit.history[-Stage1().patience :, 1]
    assert recent.min() > 0.97 * fit.history[:, 1].min()


def test_the_first_stage_leaves_frozen_layers_alone(trainer, paper_inputs):
    replica = make_sampler(Config(), paper_inputs).replica(1)
    start = initial_weights(Stage1(), replica.rng("stage1"))
    free = selection(trainer.layers, ["output"])
    weights, *_ = trainer.run_stage(start[None], 1, 20, trainer.task([replica]))
    np.testing.assert_array_equal(weights[0] != start, free)


@pytest.mark.parametrize("activation", ["swish", "tanh", "relu"])
def test_the_gradient_is_the_automatic_one(paper_inputs, activation):
    settings = Stage1(activation=activation)
    trainer = KernelTrainer(paper_inputs.fitted_points, settings)
    replicas = [*map(make_sampler(Config(), paper_inputs).replica, (1, 2))]
    weights = np.stack([initial_weights(settings, r.rng("stage1")) for r in replicas])
    task, tensor = trainer.task(replicas), tf.constant(weights)
    with tf.GradientTape() as tape:
        tape.watch(tensor)
        loss = trainer.losses_and_gradient(tensor, 1, task)[0][:, 0]
    expected = tape.gradient(loss, tensor).numpy()
    _, found = trainer.losses_and_gradient(weights, len(trainer.layers), task)
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-5 * np.abs(expected).max())


@pytest.mark.slow
def test_the_epochs_and_the_grid_compile_for_a_gpu(paper_inputs):
    points, settings = paper_inputs.fitted_points, Stage1(max_epochs=8)
    replicas = [*map(make_sampler(Config(), paper_inputs).replica, (1, 2))]
    found = []
    for device in ("cpu", "gpu"):
        fit = KernelTrainer(points, settings, device).train(replicas)[1]
        grid = Projector(points, settings, Grid(x=4, qT=4, Q=4), device)(fit.weights)
        found.append([fit.history, grid["kernel"], grid["labels"]])
    for in_numpy, compiled in zip(*found, strict=True):
        np.testing.assert_allclose(compiled, in_numpy, rtol=2e-3)


def test_training_and_validation_points_are_disjoint(trainer, paper_inputs):
    sampler = make_sampler(Config(), paper_inputs)
    _, training, validation = (part > 0 for part in trainer.task([*map(sampler.replica, (1, 2))]))
    assert (training ^ validation).all()
    assert list(validation.sum(axis=1)) == [38, 38]
    assert (validation[0] != validation[1]).any()
