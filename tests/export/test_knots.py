"""Knots that follow a threshold, and the values that suit a linear reader."""

import numpy as np
import pytest

from kperp.export.interpolation import TRANSVERSE, reader_weights, stored_weights
from kperp.export.knots import Axis

MASS = 4.92


@pytest.mark.parametrize("ends", [(2.0, 200.0), (4.9199999, 6.0), (3.0, 4.93), (MASS, 5.0)])
@pytest.mark.parametrize("crowding", [[0.01], [1, 30, 2]])
def test_a_mass_is_a_knot_and_a_cubic_has_four(ends, crowding):
    axis = Axis(np.log, ends, 0.3, kinks=(1.51, MASS))
    knots = axis.knots(np.array(crowding))
    assert np.abs(knots - MASS).min() < 1e-6 and (knots[0], knots[-1]) == ends
    assert (np.diff(knots) > 0).all()
    assert 4 <= len(knots) <= axis.count(np.array(crowding))


@pytest.mark.parametrize("axis", [0, TRANSVERSE])
def test_stored_values_nearly_halve_the_error_of_chords(axis):
    knots = np.exp(np.linspace(0, 1.5, 31) ** 1.2)
    at = np.geomspace(knots[1], knots[-2], 1000)
    read, values = reader_weights("lhagrid", axis, knots, at), knots**2
    plain = read @ values / at**2 - 1
    centred = read @ stored_weights("lhagrid", axis, knots, ()) @ values / at**2 - 1
    assert np.abs(centred).max() < 0.65 * np.abs(plain).max()
    assert abs(centred.mean()) < 0.2 * plain.mean()


def test_stored_values_keep_a_quark_zero_up_to_its_mass():
    knots = np.array([3, 4, MASS, 5, 5.2, 6])
    values = np.maximum(knots - MASS, 0) ** 2
    stored = stored_weights("lhagrid", 1, knots, (MASS,)) @ values
    assert not stored[:3].any()
    assert (stored[3:5] < values[3:5]).all()
