"""The results that the README quotes, from each preset's default run."""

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

# χ²/N of the fitted points and beyond the cut, and the band on the profile.
PINNED = {"paper": (0.763, 1.69, 0.13), "nlo": (0.697, 1.27, 0.115)}


@pytest.fixture(scope="module", params=PINNED)
def fit(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    snakemake(folder, "fit", "--config", f"preset={request.param}", cores=2)
    return kperp.load(folder / "results" / request.param)


def test_chi2_and_band(fit):
    """Rounding on another processor can send a replica or two to another minimum."""
    fitted, beyond, width = PINNED[fit.config.preset]
    assert fit.summary["chi2_per_point"] == pytest.approx(fitted, abs=0.01)
    assert fit.summary["chi2_per_point_beyond_cut"] == pytest.approx(beyond, abs=0.1)
    measure = Measure(fit)
    mean, low, high = band(fit.profile(*measure.where))
    assert measure.relative((high - low) / 2, mean) == pytest.approx(width, abs=0.01)
    assert len(fit) == 48 and len(fit.summary["warnings"]) <= 1


def test_the_tmds_reproduce_the_fit(fit, shared):
    assert worst_miss(fit, pd.read_csv(shared / "reference" / "panels.csv")) < 0.03


def test_the_tmds_give_each_fitted_data_set_the_fits_own_chi2(fit):
    predicted, reported = {}, {}
    for dataset in fit.config.datasets:
        scores = predict(fit, fit.config.dataset_entry(dataset.name)).summary
        predicted[dataset.name] = scores["chi2_per_point"] * scores["points"]
        of_fit = fit.summary["datasets"][dataset.name]
        reported[dataset.name] = of_fit["chi2_per_point"] * of_fit["points"]
    assert predicted == pytest.approx(reported, rel=0.1, abs=2)


def test_the_central_prediction_keeps_to_the_band_with_a_120_gev_beam(fit, tmp_path):
    """The target's x is larger there than in most fitted data, and the PDF shifts matter most."""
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
