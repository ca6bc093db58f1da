import numpy as np
import pytest

from kperp.analysis.intervals import band, band_name
from kperp.config.run import Config
from kperp.config.studies import Closure
from kperp.config.training import Truth
from kperp.studies.ablation import below_bound
from kperp.studies.coverage import _verdict, bootstrapped, experiment_scores
from kperp.studies.measures import Measure
from kperp.studies.recursion import mismatch
from kperp.studies.runs import study_runs


@pytest.mark.parametrize(("width", "share", "ratio"), [(1.0, 0.683, 1.0), (0.5, 0.39, 2.0)])
def test_coverage_tells_an_honest_band_from_an_overconfident_one(width, share, ratio):
    rng = np.random.default_rng(0)
    experiments = rng.normal(size=(300, 1, 20)) + width * rng.normal(size=(300, 16, 20))
    scores = [experiment_scores(replicas, np.zeros(20), np.ones(20)) for replicas in experiments]
    found = bootstrapped(np.array(scores), "s")
    assert found["s_coverage"] == pytest.approx(share, abs=0.025)
    assert found["s_ratio"] == pytest.approx(ratio, rel=0.04)
    assert found["s_coverage_error"] == pytest.approx(np.sqrt(share * (1 - share) / 6000), rel=0.2)


@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 20])
def test_a_band_is_named_for_what_it_holds(size):
    draws = np.random.default_rng(size).uniform(size=(size + 1, 100_000))
    spread = band(draws[1:])
    held = np.mean((spread.low < draws[0]) & (draws[0] < spread.high))
    assert int(band_name(size).partition("%")[0]) == pytest.approx(100 * held, abs=1)


def test_every_default_study_has_68_percent_bands():
    config = Config()
    for study in ("closure", "coverage", "recursion"):
        for run in study_runs(config, study).values():
            assert band_name(run.pseudo.ensemble or run.replicas) == "68% band"


def test_deformations_are_those_of_the_users_own_truths():
    study = Closure(truths={"mine": {"width": 2, "power": 5}, "gaussian": {"width": 3}})
    found = {name: (study.parent(name), own.width) for name, own in study.deformations.items()}
    assert found == {
        "mine_narrow": ("mine", 1.7),
        "mine_wide": ("mine", 2.3),
        "gaussian_narrow": ("gaussian", 2.55),
        "gaussian_wide": ("gaussian", pytest.approx(3.45)),
    }
    assert study.parent("unrelated") is None
    assert Closure().deformations["power_law_heavy"] == Truth(width=0.45, power=3.5)


@pytest.mark.parametrize(
    ("shift", "noise", "below"), [(0.01, 0.002, True), (0.07, 0.06, None), (0.09, 0.02, False)]
)
def test_the_ablation_gives_no_verdict_within_its_noise(shift, noise, below):
    assert below_bound(shift, noise) is below


def test_the_recursion_accepts_scatter_but_neither_an_offset_nor_one_far_bin():
    scatter = np.random.default_rng(0).normal(0, 0.9, 189)
    assert mismatch(scatter) < 1 < mismatch(scatter + 0.7)
    assert mismatch(np.r_[scatter / 2, 5]) > 1


def test_the_norm_of_the_paper_s_gaussian(small_fit):
    measure = Measure(small_fit)
    gaussian = np.exp(-(measure.where[1] ** 2)) / np.pi
    assert measure.norm(gaussian) == pytest.approx((2 * np.pi) ** -0.5, rel=1e-3)
    assert measure.relative(0.1 * gaussian + ~measure.supported, gaussian) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("share", "error", "words"),
    [(0.7, 0.09, "as it should"), (0.57, 0.09, "may be too narrow"), (0.83, 0.01, "is too wide")],
)
def test_the_verdict_on_coverage_heeds_its_own_error(share, error, words):
    row = {"truth": "a", "experiments": 20, "band": "band"}
    row |= {"tmd_coverage": share, "tmd_coverage_error": error}
    assert words in _verdict(row, "tmd", "the TMDs", 0.68)
