from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf

from kperp.config.run import Config
from kperp.config.training import Penalties, Stage2
from kperp.models.choice import PROTON_MODEL
from kperp.models.film import FilmNetwork, envelope
from kperp.models.trainable.base import constant
from kperp.networks.layers import selection
from kperp.numerics.radial import RadialNodes
from kperp.replicas.source import make_sampler
from kperp.stage2.forward import ForwardMap, Solution
from kperp.stage2.objective import Objective
from kperp.stage2.penalties import PenaltyTerms, anchors
from kperp.stage2.polish import Polisher
from kperp.theory.measurements import Measurements
from kperp.theory.replicas import Kernels


@pytest.mark.parametrize("normalise", ["both", "left"])
def test_the_polish_jacobian_matches_automatic_differentiation(paper_inputs, normalise):
    settings = Stage2(normalise=normalise)
    forward = ForwardMap(paper_inputs.fitted_theory, settings)
    rng = np.random.default_rng(0)
    weights = tf.constant(FilmNetwork(settings).initial_weights(rng)[None])
    head, rows = forward.models[PROTON_MODEL].head_jacobian(weights)
    solution = forward.solve({PROTON_MODEL: head})
    jacobian = forward.kernel_jacobian(solution, {PROTON_MODEL: rows}).numpy()[0]
    mixture = rng.normal(size=189).astype(np.float32)
    with tf.GradientTape() as tape:
        tape.watch(weights)
        value = tf.reduce_sum(mixture * forward(weights).kernel)
    expected = tape.gradient(value, weights).numpy()[
        0, selection(FilmNetwork(settings).layers, ["gates", "head"])
    ]
    np.testing.assert_allclose(mixture @ jacobian, expected, atol=1e-4 * np.abs(expected).max())


def test_the_polish_gradient_is_that_of_its_cost(nlo_inputs):
    # The penalty reaches the weights by another way than the kernel does.
    forward = ForwardMap(nlo_inputs.fitted_theory, Stage2(penalties=Penalties(mass=1e4)))
    objective = Objective(forward, nlo_inputs.training_basis[nlo_inputs.fitted])
    replica = make_sampler(Config(preset="nlo"), nlo_inputs).replica(5)
    task = objective.task([replica], (replica.value / replica.factor)[None])
    rng, network = np.random.default_rng(0), forward.models[PROTON_MODEL]
    start, polisher = tf.constant(network.initial_weights(rng)[None]), Polisher(objective)
    parameters = constant(
        rng.normal(0, 0.01, (1, network.polished.sum() + objective.basis.shape[1]))
    )
    with tf.GradientTape() as tape:
        tape.watch(parameters)
        half_cost = polisher._point(start, parameters, task).cost / 2
    expected = tape.gradient(half_cost, parameters).numpy()
    gradient = polisher._expansion(start, parameters, task).gradient
    np.testing.assert_allclose(gradient, expected, rtol=1e-3, atol=1e-5 * np.abs(expected).max())


def test_training_finds_the_shifts_of_the_reported_chi2(nlo_inputs):
    basis = nlo_inputs.training_basis[nlo_inputs.fitted]
    points = nlo_inputs.fitted_points
    objective = Objective(ForwardMap(nlo_inputs.fitted_theory, Stage2()), basis)
    replica = make_sampler(Config(preset="nlo"), nlo_inputs).replica(5)
    kernel = np.exp(-(points["qT"].to_numpy() ** 2) / 1.7) / (1.7 * np.pi)
    task, shifts = objective.task([replica], kernel[None]), tf.zeros((1, basis.shape[1]))
    for _ in range(15):
        shifts = objective.better_shifts(constant(kernel[None]), shifts, task)
    used = np.ones(len(points), bool)
    measured = replace(Measurements.of(points), value=replica.value, sigma=replica.sigma)
    expected = measured.profile(replica.factor * kernel, basis[:, 4:], used)
    np.testing.assert_allclose(shifts[0], expected.shifts, atol=2e-3)


# The profile is a Gaussian of width 1, and the labels are those of one of width 1.25.
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mass", (np.pi - 1) ** 2),
        ("m2", 0.25**2),
        ("origin", (1 / 2 - 1 / 2.5) ** 2 / np.pi**2),
        ("origin_curvature", (2 / 2**2 - 2 / 2.5**2) ** 2 / np.pi**2),
    ],
)
def test_penalties_have_their_analytic_values(paper_inputs, name, expected):
    assert penalty(paper_inputs, name) == pytest.approx(
        expected, rel=0.1 if "curv" in name else 1e-3
    )


def test_the_tail_penalty_is_the_mass_near_k_max(paper_inputs):
    k = np.linspace(4.5, 5, 2001)
    tapered = np.cos(np.pi / 2 * (k - 4.25) / 0.75) ** 2 * np.exp(-(k**2) / 9) / (9 * np.pi)
    expected = np.trapezoid(2 * np.pi * k * tapered, k)
    assert penalty(paper_inputs, "tail", width=9) == pytest.approx(expected, rel=1e-3)


def test_the_curvature_penalty_is_the_plain_integral_within_the_limits_of_its_weight(paper_inputs):
    plain = 3 * np.sqrt(np.pi / 8) / np.pi**2
    assert plain / 6 < penalty(paper_inputs, "curvature") < 6 * plain


def penalty(inputs, name, width=1.0):
    forward = ForwardMap(inputs.fitted_theory, Stage2(penalties=Penalties(**{name: 1.0})))
    places = 2 * inputs.fitted_points["panel"].nunique()
    shape = np.tile(np.exp(-(forward.nodes.k**2) / width), (1, places, 1))
    values = {PROTON_MODEL: constant(shape / (np.pi * width))}
    # The head for which the slope, envelope · softplus(head), is the Gaussian's 2k / width.
    quadrature = forward.settings.quadrature
    k = RadialNodes(quadrature.network_nodes, quadrature.k_max).k
    head = np.log(np.expm1(2 * k / width / envelope(k)))
    heads = {PROTON_MODEL: constant(np.tile(head, (1, places, 1)))}
    labels = np.exp(-(forward.qT**2) / 2.5) / (2.5 * np.pi)
    return float(
        PenaltyTerms(forward)(
            Solution(heads, values, forward.form.kernel(values)),
            constant(anchors(forward, labels)[None]),
            lambda kernel: tf.reduce_mean(tf.square(kernel - constant(labels)), axis=1),
        )[0]
    )


@pytest.mark.parametrize("normalise", ["both", "left"])
def test_results_are_read_with_the_normalisation_of_training(paper_inputs, normalise):
    settings, theory = Stage2(normalise=normalise), paper_inputs.fitted_theory
    weights = FilmNetwork(settings).initial_weights(np.random.default_rng(0))
    trained = ForwardMap(theory, settings)(tf.constant(weights[None])).kernel[0]
    read = Kernels(theory.models(settings), settings, theory.form)({PROTON_MODEL: weights})
    np.testing.assert_allclose(read, trained, atol=1e-3 * read.max())
