"""The results that the README quotes, from the first replicas of each preset's default run."""

import pandas as pd
import pytest
from rebuild import worst_miss
from support import snakemake

import kperp
from kperp.analysis.intervals import band
from kperp.analysis.predict import predict
from kperp.config.datasets import Dataset
from kperp.studies.measures import Measure

pytestmark = pytest.mark.slow

# χ²/N of the fitted points and beyond the cut, and the band on the profile, for 16 replicas.
PINNED = {"paper": (0.708, 3.43, 0.130), "nlo": (0.655, 1.78, 0.122)}
# The tail is the one known weakness. A replica or two may also end at the step limit.
KNOWN_WARNINGS = ("beyond the cut", "beyond every fitted point", "the step limit", "only rough")


@pytest.fixture(scope="module", params=PINNED)
def fit(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    snakemake(folder, "fit", "--config", f"preset={request.param}", "replicas=16")
    return kperp.load(folder / "results" / request.param)


def test_chi2_and_band(fit):
    """Rounding on another processor can send a replica or two to another minimum."""
    fitted, beyond, width = PINNED[fit.config.preset]
    assert fit.summary["chi2_per_point"] == pytest.approx(fitted, abs=0.01)
    assert fit.summary["chi2_per_point_beyond_cut"] == pytest.approx(beyond, rel=0.08)
    measure = Measure(fit)
    mean, low, high = band(fit.profile(*measure.where))
    assert measure.relative((high - low) / 2, mean) == pytest.approx(width, abs=0.01)
    assert len(fit) == 16 and fit.summary["replicas_at_step_limit"] <= 2
    for warning in fit.summary["warnings"]:
        assert any(known in warning for known in KNOWN_WARNINGS)


def test_the_tmds_reproduce_the_fit(fit, shared):
    assert worst_miss(fit, pd.read_csv(shared / "reference" / "panels.csv")) < 0.03


def test_the_predictions_agree_with_the_fit(fit, tmp_path):
    assert_own_chi2(fit, [dataset.name for dataset in fit.config.datasets])
    assert_central_in_band(fit, tmp_path)


def test_the_global_fit(tmp_path):
    """Twelve replicas give the χ² of 48 to 0.02."""
    snakemake(tmp_path, "fit", "--config", "preset=global", "replicas=12")
    fit = kperp.load(tmp_path / "results" / "global")
    assert (len(fit), fit.summary["points"], fit.summary["replicas_at_step_limit"]) == (12, 484, 0)
    assert fit.summary["chi2_per_point"] == pytest.approx(1.276, abs=0.02)
    # E288_300 and ATLAS_13TeV are known to miss this bound: docs/predict.md says by how much.
    assert_own_chi2(fit, ["E605", "E772", "CDF_RunII"])
    assert_central_in_band(fit, tmp_path)


def assert_own_chi2(fit, names):
    """The TMDs give each of these fitted data sets the χ² that the fit reports."""
    predicted, reported = {}, {}
    for name in names:
        scores = predict(fit, fit.config.dataset_entry(name)).summary
        predicted[name] = scores["chi2_per_point"] * scores["points"]
        of_fit = fit.summary["datasets"][name]
        reported[name] = of_fit["chi2_per_point"] * of_fit["points"]
    assert predicted == pytest.approx(reported, rel=0.1, abs=2)


def assert_central_in_band(fit, tmp_path):
    """With a 120 GeV beam, where the target's x is large and the PDF shifts matter most."""
    rows = [
        f"{qT},{Q_low},{Q_high},15.06,{xF}"
        for Q_low, Q_high in ((4.5, 5.5), (5.5, 7))
        for xF in (0.2, 0.35, 0.5)
        for qT in (0.2, 0.8)
    ]
    (tmp_path / "plan.csv").write_text("\n".join(["qT,Q_low,Q_high,sqrt_s,xF", *rows]))
    table = predict(fit, Dataset(name="plan", file=tmp_path / "plan.csv")).table
    half_width = (table["high"] - table["low"]) / 2
    assert ((table["central"] - table["mean"]).abs() < 0.3 * half_width).all()
    assert table["central"].between(table["low"], table["high"]).all()
