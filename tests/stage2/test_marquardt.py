"""The minimiser, on Rosenbrock's curved valley with a unit prior, against SciPy's."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import least_squares

from kperp.numerics.engine import NumpyEngine
from kperp.stage2.marquardt import Expansion, Point, minimise

STARTS = [[-1.2, 1.0], [3.0, -2.0]]


def residuals(x, y):
    return [300 * (y - x**2), 4 * (2 - x)]


def evaluate(parameters):
    misses = np.stack(residuals(*parameters.T), axis=1)
    return Point(parameters, np.sum(misses**2 + parameters**2, axis=1), misses)


def expand(point):
    x = point.parameters[:, 0, None, None]
    jacobian, engine = x * [[-600.0, 0], [0, 0]] + [[0, 300.0], [-4, 0]], NumpyEngine()

    def bend(move, change):
        return np.vecmat(change - np.matvec(jacobian, move), jacobian)

    gradient = np.vecmat(point.residuals, jacobian) + point.parameters
    return Expansion(gradient, bend, partial(engine.solver, engine.gram(jacobian.mT)))


def minimised(starts, limit):
    rule = {"damping": 0.1, "tolerance": 1e-4, "least_cost": 1, "limit": limit}
    return minimise(evaluate, expand, np.array(starts, np.float32), **rule)


def test_it_follows_a_narrow_curved_valley_to_its_minimum():
    truth = least_squares(lambda p: [*residuals(*p), *p], [1, 1], xtol=1e-12)
    end = minimised(STARTS, limit=40)
    assert end.converged.all()
    np.testing.assert_allclose(end.best.parameters, [truth.x] * 2, atol=0.01)
    assert end.best.cost == pytest.approx(2 * truth.cost, rel=1e-4)


@pytest.mark.parametrize("limit", [0, 3])
def test_a_search_that_runs_out_of_steps_has_not_converged(limit):
    end = minimised(STARTS, limit)
    assert end.steps.tolist() == [limit] * 2
    assert not end.converged.any()


def test_a_replica_that_has_diverged_does_not_hold_up_the_others():
    end = minimised([STARTS[0], [np.nan, 0.0]], limit=40)
    assert end.converged.tolist() == [True, False]
    np.testing.assert_allclose(end.best.cost[0], minimised(STARTS[:1], limit=40).best.cost[0])
