import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given, settings
from hypothesis import strategies as st

from kperp.config.training import Quadrature, Truth
from kperp.numerics.convolution import ReferenceRule, convolution_matrices, momentum_nodes
from kperp.numerics.radial import RadialNodes, taper
from kperp.stage2.convolution import FastConvolution, ReferenceConvolution
from kperp.theory.truths import true_kernel, true_profile

QT = np.array([0.0, 0.1, 0.7, 1.5, 2.9])
DEFAULT = Quadrature()
NODES = RadialNodes(DEFAULT.profile_nodes, DEFAULT.k_max)
MATRICES = convolution_matrices(NODES, QT, DEFAULT)
widths = st.floats(0.3, 1.6)


def gaussian(k, width):
    return np.exp(-(k**2) / width) / (np.pi * width)


def miss(found, expected):
    return np.abs(np.asarray(found) - expected).max() / expected.max()


@given(widths, widths)
def test_the_bilinear_form_convolves_any_two_gaussians(w1, w2):
    found = gaussian(NODES.k, w1) @ MATRICES @ gaussian(NODES.k, w2)
    assert miss(found, gaussian(QT, w1 + w2)) < 1e-4


@given(widths)
def test_moments_and_cumulative_integrals_are_exact(width):
    profile = gaussian(NODES.k, width)
    assert profile @ NODES.moment(0) == pytest.approx(1, abs=2e-5)
    assert profile @ NODES.moment(2) == pytest.approx(width, rel=2e-4)
    np.testing.assert_allclose(
        (2 * NODES.k / width) @ NODES.cumulative(), NODES.k**2 / width, atol=1e-9
    )


@settings(max_examples=10)
@given(st.integers(33, 300), widths)
def test_many_momenta_are_reached_by_interpolation(count, width):
    qT = np.random.default_rng(count).uniform(0, 3.6, count)
    nodes, to_points = momentum_nodes(qT)
    assert len(nodes) == 32
    assert miss(to_points @ gaussian(nodes, width), gaussian(qT, width)) < 1e-6


def test_the_fast_layer_gives_the_gaussian_result_in_single_precision():
    found = FastConvolution(NODES, QT, DEFAULT)(gaussian(NODES.k, 0.6), gaussian(NODES.k, 1.1))
    assert miss(found, gaussian(QT, 1.7)) < 1e-4


def test_the_reference_layer_gives_the_gaussian_result():
    rule = ReferenceRule(DEFAULT)
    left, right = (
        np.array([gaussian(rule.k, w) * taper(rule.k, 5.0) for w in pair])
        for pair in ((0.6, 1.0), (1.1, 1.0))
    )
    panel = np.array([1, 0, 0, 1, 0])
    found = ReferenceConvolution(rule, QT[::-1], panel)(left, right)
    assert miss(found, gaussian(QT[::-1], np.array([1.7, 2.0])[panel])) < 1e-4


def test_the_reference_rule_also_has_a_bilinear_form():
    matrices = convolution_matrices(NODES, QT, Quadrature(rule="reference"))
    found = gaussian(NODES.k, 0.6) @ matrices @ gaussian(NODES.k, 1.1)
    assert 0 < miss(found, gaussian(QT, 1.7)) < 1e-4


def test_a_power_law_agrees_with_the_independent_quadrature_of_the_truths():
    truth = Truth(width=0.5, power=5)
    profile = true_profile(truth, 0.3, NODES.k, 8.0)
    expected = true_kernel(truth, QT, *np.tile([[0.3], [0.3], [8.0]], len(QT)))
    assert miss(profile @ MATRICES @ profile, expected) < 1e-4


def small_layer(kind):
    if kind == "fast":
        return FastConvolution(RadialNodes(16, 5.0), QT, DEFAULT, dtype="float64"), 16
    rule = ReferenceRule(Quadrature(radial_nodes=48, angular_nodes=8))
    qT, panel = np.array([0.7, 0.1, 0.7, 2.0]), np.array([0, 1, 1, 0])
    return ReferenceConvolution(rule, qT, panel, dtype="float64"), 48


@pytest.mark.parametrize("kind", ["fast", "reference"])
def test_the_adjoint_matches_automatic_differentiation_and_finite_differences(kind):
    layer, nodes = small_layer(kind)
    rng = np.random.default_rng(3)
    profiles = [tf.constant(rng.uniform(size=(2, nodes))) for _ in range(2)]
    upstream = rng.normal(size=layer(*profiles).shape)

    def gradients(function):
        with tf.GradientTape() as tape:
            tape.watch(profiles)
            value = tf.reduce_sum(upstream * function(*profiles))
        return [tf.convert_to_tensor(part).numpy() for part in tape.gradient(value, profiles)]

    by_hand = gradients(layer)
    np.testing.assert_allclose(by_hand, gradients(layer.forward), rtol=1e-9, atol=1e-12)
    for side in range(2):
        step = np.zeros((2, 2, nodes))
        step[side] = 1e-5 * rng.normal(size=(2, nodes))
        above, below = (layer(*(np.array(profiles) + sign * step)).numpy() for sign in (1, -1))
        difference = np.sum(upstream * (above - below)) / 2
        assert difference == pytest.approx(np.sum(by_hand[side] * step[side]), rel=1e-6)


def test_training_differentiates_through_the_hand_written_adjoint():
    layer, nodes = small_layer("fast")
    layer.adjoint = lambda left, right, upstream: (7 + 0 * left, right)
    profile = tf.ones(nodes, tf.float64)
    with tf.GradientTape() as tape:
        tape.watch(profile)
        kernel = layer(profile, np.ones(nodes))
    np.testing.assert_array_equal(tape.gradient(kernel, profile), 7)
