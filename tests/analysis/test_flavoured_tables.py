"""Where the profile depends on the flavour, every table and band says whose it is."""

import numpy as np
import pandas as pd
import pytest

import kperp
from kperp.analysis.bands import grid_bands
from kperp.analysis.tables import write_tables
from kperp.io import store


@pytest.fixture
def fit(released_format_2):
    return kperp.load(released_format_2 / "results" / "global")


def integrated_widths(fit, pid, x):
    """⟨k²⟩ and σ_k of each replica, by the trapezoid rule."""
    k = np.linspace(0, fit.config.stage2.quadrature.k_max, 4001)
    density = 2 * np.pi * k * fit.profile(x, k, 6, pid)
    first, second = (np.trapezoid(k**power * density, k) for power in (1, 2))
    return second, np.sqrt(second - first**2)


@pytest.mark.parametrize("gathered_anew", [False, True])
def test_the_tables_have_each_quarks_profile(fit, tmp_path, gathered_anew):
    if gathered_anew:
        with store.creating(tmp_path / "bands.h5", fit.provenance) as file:
            store.put(file, grid_bands(fit))
            fit.bands |= store.get(file)
        named = fit.bands["by_flavour"][fit.theory.flavours[fit.bands["profile_pid"]]]
        np.testing.assert_allclose(fit.bands["sigma_k"]["mean"], named["sigma_k"]["mean"])
    write_tables(fit, tmp_path)
    widths, profile = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("widths", "profile"))
    x = fit.bands["x"][-3]
    for pid, flavour in fit.theory.flavours.items():
        row = widths[(widths["flavour"] == flavour) & np.isclose(widths["x"], x)].iloc[-1]
        expected = np.mean(integrated_widths(fit, pid, x), axis=1)
        assert [row["k2_mean"], row["sigma_k_mean"]] == pytest.approx(expected, rel=1e-3)
        rows = profile[profile["pid"] == pid].iloc[::53]
        expected = fit.profile(rows["x"], rows["k"], rows["Q"], pid).mean(axis=0)
        np.testing.assert_allclose(rows["mean"], expected, rtol=1e-4, atol=1e-12)


def test_sigma_k_and_the_central_profile_take_a_quark(fit):
    np.testing.assert_allclose(fit.sigma_k(0.3, 6, -1), integrated_widths(fit, -1, 0.3)[1], 1e-3)
    assert not np.allclose(fit.sigma_k(0.3, 6, -1), fit.sigma_k(0.3, 6, 2), rtol=0.01)
    assert fit.central_profile(0.3, 0, 6, -1) != pytest.approx(fit.central_profile(0.3, 0, 6), 0.01)
