"""The form for training against the plain sum, for panels of very different widths."""

import numpy as np
import pytest

from kperp.models.places import Places
from kperp.models.trainable.jacobian import Block, HeadJacobian
from kperp.numerics.library import constant
from kperp.theory.tabulated import Sides, Tabulated
from kperp.theory.trainable.form import Derivatives

# The points and the terms of each panel. The last one has no weight at all.
PANELS = [(7, 12), (1, 9), (3, 5), (6, 4), (2, 1), (2, 0)]
B, PLACES, SIDES = 3, 4, 6


@pytest.fixture
def form():
    rng = np.random.default_rng(1)
    panel = rng.permutation(np.repeat(np.arange(len(PANELS)), [count for count, _ in PANELS]))
    widths = np.array([width for _, width in PANELS])
    real = np.arange(widths.max()) < widths[panel, None]
    terms = real * ((np.cumsum(widths) - widths)[panel, None] + np.arange(widths.max()))
    label = np.repeat([0, 1], PLACES // 2)
    mixing = rng.random((SIDES, PLACES)) * (np.arange(SIDES)[:, None] % 2 == label)
    sides = Sides(Places.at(0.1, 5.0, label), mixing)
    pairs = rng.integers(SIDES, size=(2, widths.sum()))
    # The second Model is read by the widest panel alone.
    pairs[1, : widths[0]] += SIDES
    weights = real[..., None] * rng.normal(size=(*real.shape, B))
    rates = {"curve": rng.random(widths.sum())}
    return Tabulated(np.ones(B), {"one": sides, "other": sides}, pairs, rates, terms, weights)


def test_the_kernels_and_their_jacobian_are_those_of_the_plain_sum(form):
    rng, places = np.random.default_rng(2), {"one": PLACES, "other": PLACES, "curve": 1}
    values = {name: rng.random((2, count, B)) for name, count in places.items()}
    links = {
        name: (rng.normal(size=(2, count, 5, B)), rng.normal(size=(2, count, 5, 1)))
        for name, count in places.items()
    }
    trainable, tensors = form.trainable(), {name: constant(part) for name, part in values.items()}
    derivatives = {
        name: Derivatives(constant(of_values), HeadJacobian(Block(constant(of_head))))
        for name, (of_values, of_head) in links.items()
    }
    kernels, jacobians = trainable.kernel(tensors), trainable.jacobian(tensors, derivatives)
    mixture = rng.normal(size=kernels.shape)
    gradients = trainable.gradient(tensors, constant(mixture))
    for replica in range(2):
        at = {name: part[replica] for name, part in values.items()}
        np.testing.assert_allclose(kernels[replica], form(at), atol=1e-5)
        for name, (of_values, of_head) in links.items():
            step = 1e-6 * (of_values * of_head).sum(axis=2)[replica]
            slope = (form(at | {name: at[name] + step}) - form(at | {name: at[name] - step})) / 2e-6
            np.testing.assert_allclose(jacobians[name][replica, 0], slope, atol=1e-4)
            along = np.sum(gradients[name][replica] * step) / 1e-6
            assert along == pytest.approx(mixture[replica] @ slope, abs=1e-3)
