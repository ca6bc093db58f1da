import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import kperp

from kperp import load
from kperp.analysis.compare import compare, distance
from kperp.analysis.intervals import Band, band
from kperp.figures.overlay import overlay
from kperp.theory.support import Support


def with_support(fit, condition):
    """The fit with the support that only its points which meet the condition give."""
    changed, theory = copy.copy(fit), fit.theory
    support = Support(theory.at(theory.points.eval(condition).to_numpy()).probes_of(), 0.1)
    changed.support_of = lambda hadron: support
    return changed


def test_distance_is_in_half_widths_added_in_quadrature():
    first = Band(*np.array([[20.0, 1], [18, 1], [24, 1]]))
    second = Band(*np.array([[10.0, 2], [6, 2], [14, 2]]))
    assert_allclose(distance(first, second), [2, np.nan])


def test_a_known_offset_is_recovered(small_fit):
    def shifted(*place):
        values = small_fit.profile(*place)
        own = band(values)
        return values + (own.high - own.low)

    other = copy.copy(small_fit)
    other.profile = shifted
    compared = compare(small_fit, other)
    assert_allclose(compared.distances["distance"], -np.sqrt(2))
    assert compared.overall["rms"] == pytest.approx(np.sqrt(2))
    assert compared.overall["within_one"] == 0


def test_only_the_common_support_counts(small_fit):
    other = with_support(small_fit, "dataset == 'E605'")
    table = compare(small_fit, other).distances
    assert len(table) > 100
    assert other.supported(table["x"], table["k"], table["Q"]).all()


def test_fits_without_common_support_still_give_their_chi2(small_fit, tmp_path):
    low, high = (with_support(small_fit, cut) for cut in ("Q < 6", "Q > 11"))
    compared = compare(low, high)
    assert "no common support" in str(compared)
    compared.write(tmp_path)
    assert pd.read_csv(tmp_path / "overall.csv").empty
    assert len(pd.read_csv(tmp_path / "chi2.csv")) == 2 * 5


def test_bands_of_no_width_give_no_distance(small_fit):
    lone = copy.copy(small_fit)
    lone.profile = small_fit.part(slice(1)).profile
    assert "bands have no width" in str(compare(lone, lone))


def test_the_command_prints_and_stores(small_fit, tmp_path):
    (tmp_path / r"=$\frac{$").symlink_to(small_fit.outdir)
    printed = kperp(tmp_path, "compare", small_fit.outdir, r"=$\frac{$", "-o", "out")
    assert printed.count(f"all data: χ²/N = {small_fit.summary['chi2_per_point']:.3f} on 189") == 2
    assert "RMS 0.00; within 1 at 100%" in printed
    chi2 = pd.read_csv(tmp_path / "out" / "chi2.csv").query("fit == 'B' and dataset == 'E605'")
    assert chi2["folder"].item() == r"'=$\frac{$"
    expected = small_fit.summary["datasets"]["E605"]["chi2_per_point"]
    assert chi2["chi2_per_point"].item() == pytest.approx(expected)
    row = pd.read_csv(tmp_path / "out" / "distances.csv").iloc[0]
    mean = small_fit.profile(row["x"], row["k"], row["Q"]).mean()
    assert row["mean_A"] == pytest.approx(mean, rel=1e-4)
    assert (tmp_path / "out" / "overlay.png").read_bytes().startswith(b"\x89PNG")


def test_the_kernels_of_two_evolved_fits_are_compared(released_format_2, small_fit, tmp_path):
    fit = load(released_format_2 / "results" / "global")
    # With no common support the TMDs, which are slow, are not evaluated.
    fit.supported = lambda x, k, Q: np.zeros(np.broadcast(x, k, Q).shape, bool)

    def shifted(b, mu):
        values = fit.collins_soper(b, mu)
        return values + np.ptp(values, axis=0)

    other = copy.copy(fit)
    other.collins_soper = shifted
    compared = compare(fit, other)
    assert "for 1 ≤ b ≤ 3 GeV⁻¹:\n  RMS 1.41; largest 1.41" in str(compared)
    compared.write(tmp_path)
    table = pd.read_csv(tmp_path / "collins_soper.csv")
    assert_allclose(table["mean_A"], fit.bands["collins_soper"]["mean"], atol=1e-5)
    assert_allclose(table["distance"], -np.sqrt(2), rtol=1e-5)
    drawn = {line.get_gid(): line.get_ydata() for line in overlay(compared).axes[2].lines}
    assert_allclose(drawn["B"], table["mean_B"], atol=1e-5)
    compare(small_fit, small_fit).write(tmp_path)
    assert not (tmp_path / "collins_soper.csv").exists()
