from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf
from derivatives import check_compiled, check_derivatives

from kperp.config.run import Config
from kperp.config.training import Penalties, Stage2
from kperp.models.choice import PROTON_MODEL
from kperp.models.film import FilmNetwork, envelope
from kperp.numerics.library import constant
from kperp.numerics.radial import RadialNodes
from kperp.replicas.source import make_sampler
from kperp.stage2.forward import ForwardMap, Solution
from kperp.stage2.objective import Objective, Task
from kperp.stage2.penalties import PenaltyTerms
from kperp.theory.measurements import Measurements
from kperp.theory.replicas import Kernels


def replicas(preset, inputs):
    return [make_sampler(Config(preset=preset), inputs).replica(number) for number in (5, 6)]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"normalise": "left", "label_loss": "log_mse", "context_activation": "swish"},
        {"gates": "vector", "context_activation": "relu", "label_loss": "mse"},
    ],
)
def test_the_derivatives_are_the_automatic_ones(paper_inputs, settings):
    check_derivatives(paper_inputs, Stage2(**settings), replicas("paper", paper_inputs), True)


def test_the_derivatives_include_the_penalties_and_the_nuisances(nlo_inputs):
    # The penalty reaches the weights by another way than the kernel does.
    settings = Stage2(penalties=Penalties(mass=1e4))
    check_derivatives(nlo_inputs, settings, replicas("nlo", nlo_inputs), True)


@pytest.mark.slow
def test_the_steps_compile_for_a_gpu(nlo_inputs):
    settings = Stage2(penalties=Penalties(m2=1.0))
    check_compiled(nlo_inputs, settings, replicas("nlo", nlo_inputs), True)


def test_training_finds_the_shifts_of_the_reported_chi2(nlo_inputs):
    basis = nlo_inputs.training_basis[nlo_inputs.fitted]
    points = nlo_inputs.fitted_points
    objective = Objective(ForwardMap(nlo_inputs.fitted_theory, Stage2()), basis)
    replica = make_sampler(Config(preset="nlo"), nlo_inputs).replica(5)
    kernel = np.exp(-(points["qT"].to_numpy() ** 2) / 1.7) / (1.7 * np.pi)
    task, shifts = (
        objective.task([replica], kernel[None]),
        np.zeros((1, basis.shape[1]), np.float32),
    )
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
    k = np.linspace(0, 5, 20001)
    taper = np.cos(np.pi / 2 * np.maximum(k - 4.25, 0) / 0.75) ** 2
    density = k * taper * np.exp(-(k**2) / 9)
    expected = np.trapezoid(density[k >= 4.5], k[k >= 4.5]) / np.trapezoid(density, k)
    assert penalty(paper_inputs, "tail", width=9) == pytest.approx(expected, rel=1e-3)


def test_the_curvature_penalty_is_the_plain_integral_within_the_limits_of_its_weight(paper_inputs):
    plain = 3 * np.sqrt(np.pi / 8) / np.pi**2
    assert plain / 6 < penalty(paper_inputs, "curvature") < 6 * plain


def penalty(inputs, name, width=1.0):
    forward = ForwardMap(inputs.fitted_theory, Stage2(penalties=Penalties(**{name: 1.0})))
    places = 2 * inputs.fitted_points["panel"].nunique()
    # The head for which the slope, envelope · softplus(head), is the Gaussian's 2k / width.
    quadrature = forward.settings.quadrature
    k = RadialNodes(quadrature.network_nodes, quadrature.k_max).k
    head = np.log(np.expm1(2 * k / width / envelope(k)))
    heads = {PROTON_MODEL: constant(np.tile(head, (1, places, 1)))}
    labels = constant(np.exp(-(forward.qT**2) / 2.5) / (2.5 * np.pi))[None]
    terms = PenaltyTerms(forward, lambda kernel, *_: tf.reduce_mean((kernel - labels) ** 2, axis=1))
    task = Task(*[None] * 4, constant(terms.anchors(labels)), {}, None)
    return float(terms(Solution(heads, {}, {}, None), None, task)[0][0])


@pytest.mark.parametrize("normalise", ["both", "left"])
def test_results_are_read_with_the_normalisation_of_training(paper_inputs, normalise):
    settings, theory = Stage2(normalise=normalise), paper_inputs.fitted_theory
    weights = FilmNetwork(settings).initial_weights(np.random.default_rng(0))
    trained = ForwardMap(theory, settings)(weights[None]).kernel[0]
    read = Kernels(theory.models(settings), settings, theory.form)({PROTON_MODEL: weights})
    np.testing.assert_allclose(read, trained, atol=1e-3 * read.max())
