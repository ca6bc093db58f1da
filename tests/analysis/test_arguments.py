"""Every call of a fit gives a right result or a KperpError, whatever its arguments."""

from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0

import kperp
from kperp.features import COLLINS_SOPER


@pytest.fixture(scope="module", params=["paper", "global"])
def fit(released_format_2, request):
    return kperp.load(released_format_2 / "results" / request.param)


def calls(fit):
    """Each call, arguments that it accepts, and the axes that its results start with."""
    replicas, place = (len(fit),), [0.3, 0.5, 6.0]
    of_theory = (
        (fit.collins_soper, place[1:])
        if COLLINS_SOPER in fit.provides
        else (fit.kernel, [0.3, *place])
    )
    return [
        (fit.supported, place, ()),
        (fit.central_profile, place, ()),
        (fit.profile, place, replicas),
        (fit.profile_b, place, replicas),
        (partial(fit.tmd, 1), place, replicas),
        (partial(fit.tmd_b, 1), place, replicas),
        (partial(fit.collinear, 1), place[::2], replicas),
        (partial(fit.moment, 2), place[::2], replicas),
        (partial(fit.moments, []), place[::2], (0, *replicas)),
        (fit.sigma_k, place[::2], replicas),
        (*of_theory, replicas),
    ]


@pytest.mark.parametrize("shape", [(0,), (2, 0)])
def test_an_empty_argument_gives_an_empty_result(fit, shape):
    for call, arguments, leading in calls(fit):
        for index in range(len(arguments)):
            emptied = [*arguments[:index], np.ones(shape), *arguments[index + 1 :]]
            assert call(*emptied).shape == (*leading, *shape), (call, index)


def test_arguments_that_do_not_broadcast_or_are_no_numbers_are_named(fit):
    for call, (first, *middle, last), _ in calls(fit):
        with pytest.raises(kperp.KperpError, match=r"do not broadcast: \w+ \(2,\).* \(3,\)"):
            call([first] * 2, *middle, [last] * 3)
        with pytest.raises(kperp.KperpError, match="is not a number"):
            call(first, *middle, "high")


@pytest.mark.parametrize("power", [-2, -3.5, np.nan, 1000, [1, 2]])
def test_a_moment_without_a_value_is_refused(fit, power):
    with pytest.raises(kperp.KperpError, match="power"):
        fit.moment(power, 0.3, 6)


def test_a_barely_convergent_moment_is_right(fit):
    one, k_max = fit.part(slice(1)), fit.config.stage2.quadrature.k_max
    integral, _ = quad(
        lambda k: one.profile(0.3, k, 6).item(), 0, k_max, weight="alg", wvar=(-0.9, 0), epsrel=1e-4
    )
    assert one.moment(-1.9, 0.3, 6).item() == pytest.approx(2 * np.pi * integral, rel=1e-3)


def test_a_large_b_is_transformed_and_a_huge_one_refused(fit):
    b, k = np.array([1.0, 900.0]), np.linspace(0, fit.config.stage2.quadrature.k_max, 200_001)
    integrand = 2 * np.pi * k * fit.profile(0.3, k, 6)[:, None] * j0(b[:, None] * k)
    np.testing.assert_allclose(fit.profile_b(0.3, b, 6), np.trapezoid(integrand, k), atol=1e-5)
    with pytest.raises(kperp.KperpError, match="b = 10000 is too large"):
        fit.profile_b(0.3, 1e4, 6)


def test_an_evolved_tmd_vanishes_at_huge_b_even_below_the_reference_scale(released_format_2):
    fit = kperp.load(released_format_2 / "results" / "global")
    assert (fit.tmd_b(2, 0.3, [1e4, 1e300], 1.8) == 0).all()
