import numpy as np
import pandas as pd
import pytest

from kperp.theory.measurements import Measurements, with_relative_errors


def profile_shifts(value, sigma, theory, basis, used):
    """The first column of `basis` is the measurements' own, and the others the theory's."""
    measured = Measurements(value, sigma, ["own"], np.ones(1), basis[:, :1])
    return measured.profile(theory, basis[:, 1:], used)


def test_small_shifts_give_the_covariance_matrix_chi2():
    rng = np.random.default_rng(1)
    theory, sigma = rng.uniform(1, 2, 30), np.full(30, 1e-3)
    basis = 1e-3 * rng.normal(size=(30, 3))
    value = theory * (1 + basis @ rng.normal(size=3)) + rng.normal(0, sigma)
    found = profile_shifts(value, sigma, theory, basis, np.ones(30, bool))
    covariance = np.diag(sigma**2) + (theory[:, None] * basis) @ (theory[:, None] * basis).T
    expected = (value - theory) @ np.linalg.solve(covariance, value - theory)
    assert np.sum(found.pulls**2) + np.sum(found.shifts**2) == pytest.approx(expected, rel=5e-3)


def test_unused_points_are_shifted_but_do_not_pull():
    value, used = np.array([1.2, 1.2, 50.0]), np.array([True, True, False])
    found = profile_shifts(value, np.full(3, 1e-3), np.ones(3), np.full((3, 1), 0.25), used)
    np.testing.assert_allclose(found.scale, 1.2, rtol=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sources", [0, 1, 300])
def test_any_number_of_correlated_errors_becomes_relative_without_a_warning(sources):
    columns = {f"corr_{number}": [number, np.nan, 1.0] for number in range(sources)}
    points = pd.DataFrame({"value": [-4.0, 2.0, 0.0], "sigma": 0.5, **columns}, index=[7, 3, 5])
    relative = with_relative_errors(points).assign(fitted=True)
    assert list(relative) == ["value", "sigma", *(f"shift_{n}" for n in range(sources)), "fitted"]
    for number in range(sources):
        assert relative[f"shift_{number}"].to_dict() == {7: number / 4, 3: 0.0, 5: 2.0}
