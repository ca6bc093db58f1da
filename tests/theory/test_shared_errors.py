"""Entries that name the same source share one nuisance."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from kperp import KperpError
from kperp.config.run import Config
from kperp.theory.measurements import Measurements, with_relative_errors
from kperp.theory.points import fitted_and_test_points
from kperp.theory.setup import setup

VALUES = np.array([1.0, 0.9, 0.7])


@pytest.fixture
def points_of(tmp_path):
    """The points of two small tables, `a` with the error `fsr` and `b` with `qed`."""

    def points(first, second, preset="global"):
        entries = []
        for name, mass, errors, keys in (
            ("a", 5, {"corr_fsr": 1e-3 * VALUES * [1, 2, -1]}, {"norm": 1e-3} | first),
            ("b", 7, {"corr_qed": 1e-3 * VALUES * [3, 0, 1]}, {"norm": 2e-3} | second),
        ):
            where = {"qT": [0.1, 0.3, 0.5], "Q_low": mass, "Q_high": mass + 1, "sqrt_s": 27, "y": 0}
            table = pd.DataFrame(where | {"value": VALUES, "error": 1e-3} | errors)
            table.to_csv(tmp_path / f"{name}.csv", index=False)
            entries.append({"name": name, "file": tmp_path / f"{name}.csv", **keys})
        config = Config(preset=preset, datasets=entries)
        return fitted_and_test_points(config.datasets, config.cuts, setup(config.theory))

    return points


@pytest.mark.parametrize(
    ("first", "second", "sources"),
    [
        ({}, {}, [[1, 1, 1, 0, 0, 0], [0, 0, 0, 2, 2, 2], [1, 2, -1, 0, 0, 0], [0, 0, 0, 3, 0, 1]]),
        (
            {"norm_source": "lumi", "corr_sources": {"fsr": "radiation"}},
            {"norm_source": "lumi", "corr_sources": {"qed": "radiation"}},
            [[1, 1, 1, 2, 2, 2], [1, 2, -1, 3, 0, 1]],
        ),
        (
            {"norm_source": "lumi"},
            {"corr_sources": {"qed": "lumi"}},
            [[1, 1, 1, 3, 0, 1], [0, 0, 0, 2, 2, 2], [1, 2, -1, 0, 0, 0]],
        ),
    ],
)
def test_chi2_and_draws_have_the_covariance_of_the_sources(points_of, first, second, sources):
    points = points_of(first, second)
    assert not any("no other data set" in note for note in points.attrs["notes"])
    measured, rng = Measurements.of(with_relative_errors(points)), np.random.default_rng(0)
    relative = 1e-3 * np.array(sources)
    theory = measured.value * (1 + 1e-3 * np.array([1, -1, 2, -3, -2, -4]))
    covariance = 1e-6 * np.eye(6) + (relative * theory).T @ (relative * theory)
    miss = measured.value - theory
    minimum = measured.profile(theory, np.zeros((6, 0)), np.ones(6, bool))
    assert minimum.pulls @ minimum.pulls + minimum.shifts @ minimum.shifts == pytest.approx(
        miss @ np.linalg.solve(covariance, miss), rel=5e-3
    )
    draws = [measured.scale(measured.draw_shifts(rng, True)[0]) for _ in range(4000)]
    np.testing.assert_allclose(np.cov(np.transpose(draws)), relative.T @ relative, atol=8e-7)


def test_a_source_of_one_entry_draws_a_warning(points_of):
    notes = points_of({"norm_source": "lumi"}, {"norm_source": "Lumi"}).attrs["notes"]
    assert "a: no other data set names the source 'lumi', so it is shared with none" in notes
    assert any(note.startswith("b: no other data set names the source 'Lumi'") for note in notes)


@pytest.mark.parametrize(
    ("keys", "preset", "cause"),
    [
        ({"corr_sources": {"qed": "x"}}, "global", "error 'qed', but its table has 'fsr'"),
        ({"corr_sources": {"fsr": "x"}}, "paper", "uses no correlated errors"),
        ({"norm": 0, "norm_source": "x"}, "paper", "no normalisation error"),
        ({"corr_sources": {"fsr": "x"}, "corr_by_panel": True}, "global", "within a panel"),
        ({"corr_sources": {"fsr": "x"}, "norm_source": "x"}, "global", "give each its own"),
        ({"norm_source": "a/b"}, "global", "norm_source"),
    ],
)
def test_what_cannot_be_shared_is_refused(points_of, keys, preset, cause):
    with pytest.raises((KperpError, ValidationError), match=cause):
        points_of(keys, {}, preset)


def test_ratios_have_no_one_normalisation_to_share():
    config = Config(preset="hadrons", datasets=[{"name": "E772_ratios", "norm_source": "x"}])
    with pytest.raises(KperpError, match="a normalisation for each target"):
        fitted_and_test_points(config.datasets, config.cuts, setup(config.theory))
