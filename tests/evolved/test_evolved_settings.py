"""The evolved theory's settings, its correlated errors and its truths."""

import numpy as np
import pytest
from kperp.data.points import load_points
from rebuild_evolved import rule
from scipy.special import j0

from kperp import KperpError
from kperp.config.loading import validated
from kperp.config.run import Config, overridden
from kperp.config.training import Truth
from kperp.studies.runs import study_runs
from kperp.theory.drell_yan.reach import probed_ranges
from kperp.theory.measurements import Measurements, with_relative_errors
from kperp.theory.setup import setup
from kperp.theory.truths import true_profile


def measured(*datasets):
    config = validated({"preset": "global", "datasets": list(datasets)})
    points = with_relative_errors(load_points(config.datasets, config.cuts, evolved=True))
    return points, Measurements.of(points)


def test_the_preset_has_the_points_of_map22():
    config = Config(preset="global")
    assert load_points(config.datasets, config.cuts, evolved=True)["fitted"].sum() == 484
    assert overridden(config) == []


def test_an_order_brings_the_evolved_method_to_any_preset():
    config = validated({"preset": "nlo", "theory": {"order": "nnll′"}})
    assert config.theory.order == "NNLL'" and config.stage2 == Config(preset="global").stage2
    assert validated(config.dump()) == config


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"theory": {"flavours": True}}, "belongs to the evolved theory"),
        ({"preset": "global", "theory": {"nuisances": False}}, "cannot be fitted without"),
        ({"preset": "global", "stage2": {"penalties": {"m2": 1}}}, "no meaning"),
        ({"pseudo": {"truth": {"kernel": 0.1}}}, "need `preset: global`"),
    ],
)
def test_keys_of_the_other_theory_are_refused(settings, cause):
    with pytest.raises(KperpError, match=cause):
        validated(settings)


def test_a_normalised_spectrum_fits_as_well_at_any_size():
    points, measurements = measured("ATLAS_13TeV")
    shape = measurements.value * (1 + 1e-3 * np.sin(np.arange(len(points))))
    none, fitted = np.zeros((len(points), 0)), points["fitted"].to_numpy()
    one, other = (measurements.profile(size * shape, none, fitted).pulls for size in (1, 1.7))
    np.testing.assert_allclose(one, other, atol=1e-3)
    assert np.abs(one[fitted]).max() > 0.3


def test_replicas_have_the_published_covariance():
    points, measurements = measured("CDF_RunII")
    rng = np.random.default_rng(0)
    draws = [measurements.scale(measurements.draw_shifts(rng, True)[0]) for _ in range(4000)]
    config = Config(preset="global", datasets=["CDF_RunII"])
    own = load_points(config.datasets, config.cuts, evolved=True)["corr_sys"] / points["value"]
    np.testing.assert_allclose(np.cov(np.log(draws).T), 0.058**2 + np.outer(own, own), rtol=0.06)


def test_a_correlated_error_stays_in_its_data_set_or_panel():
    points, measurements = measured("ATLAS_7TeV", "ATLAS_13TeV", "CDF_RunII")
    spans = [points["panel"][own != 0].nunique() for own in measurements.pattern.T]
    assert sorted(spans) == [0, 0, *[1] * 10]
    shared = measured({"name": "ATLAS_7TeV", "corr_by_panel": False})[1]
    assert [name for name in shared.names if "sys" in name] == ["ATLAS_7TeV: sys"]


@pytest.mark.parametrize("shape", [{"power": 5}, {"dip": 2}])
def test_a_truth_in_b_is_the_transform_of_its_profile(shape):
    truth, x, Q, b = Truth(width=0.5, **shape), np.array([0.3]), np.array([2.0]), np.arange(1.0, 5)
    k, dk = rule(np.linspace(0, 30, 200), 4)
    dip = truth.dip or 0
    profile = true_profile(truth, x, k, Q) * (1 + dip * k**2 / 0.5) / (1 + dip)
    expected = j0(b[:, None] * k) @ (2 * np.pi * k * dk * profile)
    proton = setup(Config(preset="global").theory).proton
    np.testing.assert_allclose(proton.true_factor(truth, 0, x, Q, b)[0], expected, atol=1e-6)


def test_the_budget_leaves_out_each_group():
    runs = study_runs(validated({"preset": "global", "budget": {"second_pdf": "CT18"}}), "budget")
    assert runs["pdf_set-second"].pdf == "CT18"
    assert len(runs["data-Tevatron"].datasets) == 16
    low = runs["data-E772_below_9"]
    points = load_points(low.datasets[3:5], low.cuts, evolved=True).groupby("dataset")["Q"].min()
    assert points["E605"] < 9 < points["E772"]


def test_a_wide_mass_window_supports_only_its_core():
    probed, _ = probed_ranges(measured("D0_RunII")[0])
    assert (probed["Q_low"].min(), probed["Q_high"].max()) == (70, 110)
