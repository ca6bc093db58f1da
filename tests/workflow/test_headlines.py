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


def test_a_prediction_of_fitted_data_describes_them(fit):
    found = predict(fit, Dataset.model_validate("E605"))
    table = found.table[~found.table["beyond_cut"] & ~found.table["vetoed"]]
    own = fit.summary["datasets"]["E605"]["chi2_per_point"]
    assert found.summary["chi2_per_point"] == pytest.approx(own, rel=1e-4)
    assert (table["mean"] / table["central"]).between(0.92, 1.08).all()
    assert found.summary["chi2_per_point_with_band"] < 1
