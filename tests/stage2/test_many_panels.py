"""Stage II on tables far denser than E288 and E605."""

import numpy as np

from kperp.config.training import Stage2
from kperp.models.places import Places
from kperp.models.trainable.smoothness import Smoothness, spread_out
from kperp.numerics.radial import RadialNodes


def places_of_panels(count):
    x1, x2, Q = np.exp(
        np.random.default_rng(0).uniform([-1, -2, 1.4], [-0.4, -1, 2.9], (count, 3))
    ).T
    return Places.at(np.r_[x1, x2], np.r_[Q, Q])


def test_chosen_pairs_leave_no_gap_beside_a_cluster():
    rng = np.random.default_rng(0)
    where = np.r_[rng.normal(0.5, 0.01, (2000, 2)), rng.uniform(size=(200, 2))]
    chosen = where[spread_out(where, 96)]
    # Random choices leave gaps of about 0.5.
    assert np.linalg.norm(where[:, None] - chosen, axis=-1).min(axis=1).max() < 0.075


def test_the_prior_neither_grows_nor_stiffens_with_the_number_of_panels():
    found = []
    for count in (100, 1000):
        places, settings = places_of_panels(count), Stage2()
        nodes = RadialNodes(settings.quadrature.network_nodes, settings.quadrature.k_max)
        wave = np.sin(8 * np.log(places.x * places.Q))
        head = np.tile(wave[None, :, None, None], (1, 1, 16, 1))
        found.append(Smoothness(settings, places, nodes).residuals(head, None, np.zeros(())))
    assert found[0].shape == found[1].shape
    few, many = (np.square(residuals).sum() for residuals in found)
    assert 10 < few / 2 < many < 2 * few
