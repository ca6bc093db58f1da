import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0

import kperp
from kperp.analysis.intervals import band
from kperp.analysis.tables import write_tables


def test_arguments_broadcast(small_fit):
    x, k = np.array([[0.2], [0.3]]), [0.0, 0.5, 1.0]
    assert small_fit.profile(0.2, 0.5, 6).shape == (4,)
    assert small_fit.profile(0.2, [], 6).shape == (4, 0)
    assert small_fit.kernel(k, x, 0.2, 6).shape == (4, 2, 3)
    np.testing.assert_allclose(
        small_fit.tmd(2, x, k, 6)[:, 1, 2], small_fit.tmd(2, 0.3, 1, 6), 1e-10
    )


def test_a_value_does_not_depend_on_the_rest_of_the_call(small_fit):
    x = np.linspace(0.1, 0.6, 7)
    for evaluate in (
        lambda x: small_fit.profile(x, 1.5, 6),
        lambda x: small_fit.kernel(1.0, x, 0.2, 6),
        lambda x: small_fit.moment(2, x, 6),
    ):
        np.testing.assert_allclose(evaluate(x), np.transpose([evaluate(one) for one in x]), 1e-10)


def test_a_tmd_integrates_to_its_own_pdf(small_fit):
    k = np.linspace(0, 5, 1001)
    integral = np.trapezoid(2 * np.pi * k * small_fit.tmd(-1, 0.25, k, 7.0), k)
    expected = small_fit.collinear(-1, 0.25, 7.0)
    np.testing.assert_allclose(integral, expected, rtol=1e-4)


def test_the_kernel_is_the_convolution_of_the_profiles(small_fit):
    k, b, qT = np.linspace(0, 5, 1001), np.linspace(0, 30, 1501), np.array([0, 0.83, 2.2, 4.0])
    bessel = 2 * np.pi * k * j0(b[:, None] * k) * k[1]
    left, right = (small_fit.profile(x, k, 9.0) @ bessel.T for x in (0.2, 0.45))
    expected = np.trapezoid(b * j0(qT[:, None] * b) * (left * right)[:, None], b) / (2 * np.pi)
    np.testing.assert_allclose(small_fit.kernel(qT, 0.2, 0.45, 9.0), expected, atol=3e-5)


def test_widths_are_moments_of_the_profile(small_fit):
    k = np.linspace(0, 5, 2001)
    first, second = (
        np.trapezoid(2 * np.pi * k ** (1 + n) * small_fit.profile(0.3, k, 7.5), k) for n in (1, 2)
    )
    np.testing.assert_allclose(small_fit.moment(2, 0.3, 7.5), second, rtol=1e-4)
    np.testing.assert_allclose(small_fit.sigma_k(0.3, 7.5), np.sqrt(second - first**2), rtol=1e-4)


def test_the_support_holds_the_fitted_points_and_not_the_paper_s_x(small_fit):
    points = small_fit.inputs.fitted_points
    assert small_fit.supported(points[["x1", "x2"]], points[["qT"]], points[["Q"]]).all()
    for outside in [(0.1, 0.5, 4.5), (0.3, 1.3, 6.0), (0.3, 0.5, 3.0), (0.2, 0.5, 15.0)]:
        assert not small_fit.supported(*outside)


@pytest.mark.parametrize("arguments", [(0, 1, 5), (1.2, 1, 5), (0.2, -1, 5), (0.2, 1, np.nan)])
def test_impossible_kinematics_are_refused(small_fit, arguments):
    with pytest.raises(kperp.KperpError, match="is not allowed"):
        small_fit.profile(*arguments)


def test_other_mistakes_are_named(small_fit, tmp_path):
    with pytest.raises(kperp.KperpError, match="pid 21"):
        small_fit.tmd(21, 0.2, 1, 5)
    with pytest.raises(kperp.KperpError, match="no finished fit"):
        kperp.load(tmp_path)


def test_the_summary_holds_the_defined_chi2(small_fit):
    summary = json.loads((small_fit.outdir / "summary.json").read_text())
    points, inputs = small_fit.points, small_fit.inputs
    shifts = np.array([entry["shift"] for entry in summary["nuisances"].values()])
    kernel = small_fit.kernel(points["qT"], points["x1"], points["x2"], points["Q"]).mean(axis=0)

    def chi2(shifts):
        theory = inputs.factors[0] * kernel * np.exp(inputs.training_basis @ shifts)
        squares = ((points["value"] - theory) / points["sigma"]) ** 2
        return (squares[inputs.fitted].sum() + shifts @ shifts) / 189, squares[
            ~inputs.fitted
        ].mean()

    reported = summary["chi2_per_point"], summary["chi2_per_point_beyond_cut"]
    assert chi2(shifts) == pytest.approx(reported, rel=1e-5)
    assert all(chi2(shifts + step)[0] > reported[0] for step in 0.02 * np.eye(len(shifts)))
    assert [entry["points"] for entry in summary["datasets"].values()] == [31, 41, 63, 54]
    assert (summary["points"], summary["points_beyond_cut"], summary["replicas"]) == (189, 177, 4)


def test_the_tables_hold_the_bands_of_the_api(small_fit, tmp_path):
    write_tables(small_fit, tmp_path)
    rows = pd.read_csv(tmp_path / "tmd.csv").query("pid == -2 and k < 3").iloc[::97]
    expected = band(small_fit.tmd(-2, rows["x"], rows["k"], rows["Q"]))
    np.testing.assert_allclose(rows[["mean", "low", "high"]].T, expected, rtol=2e-4, atol=1e-12)
    assert list(rows["supported"]) == list(small_fit.supported(rows["x"], rows["k"], rows["Q"]))
    widths = pd.read_csv(tmp_path / "widths.csv")
    np.testing.assert_allclose(
        widths["sigma_k_mean"], small_fit.sigma_k(widths["x"], widths["Q"]).mean(axis=0), rtol=1e-4
    )


@pytest.mark.parametrize("size", [6, 16, 48])
def test_a_band_holds_a_further_replica_68_percent_of_the_time(size):
    """For a flat distribution, interpolating between ranks is exact."""
    draws = np.random.default_rng(size).uniform(size=(size + 1, 40_000))
    spread = band(draws[1:])
    assert np.mean((spread.low < draws[0]) & (draws[0] < spread.high)) == pytest.approx(
        0.683, abs=0.012
    )
