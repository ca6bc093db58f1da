import numpy as np
import pytest

from kperp.studies.coverage import bootstrapped, experiment_scores
from kperp.studies.measures import Measure


@pytest.mark.parametrize(("width", "share", "ratio"), [(1.0, 0.683, 1.0), (0.5, 0.39, 2.0)])
def test_coverage_tells_an_honest_band_from_an_overconfident_one(width, share, ratio):
    rng = np.random.default_rng(0)
    experiments = rng.normal(size=(300, 1, 20)) + width * rng.normal(size=(300, 16, 20))
    scores = [experiment_scores(replicas, np.zeros(20), np.ones(20)) for replicas in experiments]
    found = bootstrapped(np.array(scores), "s")
    assert found["s_coverage"] == pytest.approx(share, abs=0.025)
    assert found["s_ratio"] == pytest.approx(ratio, rel=0.04)
    assert found["s_coverage_error"] == pytest.approx(np.sqrt(share * (1 - share) / 6000), rel=0.2)


def test_the_norm_of_the_paper_s_gaussian(small_fit):
    measure = Measure(small_fit)
    gaussian = np.exp(-(measure.where[1] ** 2)) / np.pi
    assert measure.norm(gaussian) == pytest.approx((2 * np.pi) ** -0.5, rel=1e-3)
    assert measure.relative(0.1 * gaussian + ~measure.supported, gaussian) == pytest.approx(0.1)
