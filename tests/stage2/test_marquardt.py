"""The minimiser, on Rosenbrock's curved valley with a unit prior, against SciPy's."""

import numpy as np
import pytest
import tensorflow as tf
from scipy.optimize import least_squares

from kperp.stage2.marquardt import Expansion, Point, minimise

STARTS = [[-1.2, 1.0], [3.0, -2.0]]


def residuals(x, y):
    return [300 * (y - x**2), 4 * (2 - x)]


def evaluate(parameters):
    misses = tf.stack(residuals(*tf.unstack(parameters, axis=1)), axis=1)
    return Point(parameters, tf.reduce_sum(misses**2 + parameters**2, axis=1), misses, misses)


def expand(parameters):
    x = parameters[:, 0, None, None]
    jacobian = x * [[-600.0, 0], [0, 0]] + [[0, 300.0], [-4, 0]]
    misses, precise = evaluate(parameters).residuals, tf.cast(jacobian, tf.float64)
    gradient = tf.linalg.matvec(jacobian, misses, transpose_a=True) + parameters
    return Expansion(gradient, jacobian, tf.matmul(precise, precise, transpose_a=True))


def minimised(starts, limit):
    rule = {"damping": 0.1, "tolerance": 1e-4, "least_cost": 1, "limit": limit}
    return minimise(evaluate, expand, tf.constant(starts), **rule)


def test_it_follows_a_narrow_curved_valley_to_its_minimum():
    truth = least_squares(lambda p: [*residuals(*p), *p], [1, 1], xtol=1e-12)
    end = minimised(STARTS, limit=40)
    assert end.converged.numpy().all()
    np.testing.assert_allclose(end.best.parameters, [truth.x] * 2, atol=0.01)
    assert end.best.cost.numpy() == pytest.approx(2 * truth.cost, rel=1e-4)


@pytest.mark.parametrize("limit", [0, 3])
def test_a_search_that_runs_out_of_steps_has_not_converged(limit):
    end = minimised(STARTS, limit)
    assert end.steps.numpy().tolist() == [limit] * 2
    assert not end.converged.numpy().any()
