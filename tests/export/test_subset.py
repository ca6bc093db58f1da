"""`export.members`: a few replicas that stand for all."""

import numpy as np
import pytest
from export.test_grids import coarse, info, with_mean

from kperp.export.subset import best_rows, misses


def test_fifty_of_a_thousand_keep_the_mean_and_band_better_than_chance():
    rng = np.random.default_rng(5)
    # Skewed curves with 30 modes of falling size, at places of which only half choose the rows.
    modes = np.cos(np.pi * np.arange(30)[:, None] * rng.uniform(size=800))
    curves = np.exp(0.2 * (rng.normal(size=(1000, 30)) / np.arange(1, 31)) @ modes)
    rows = best_rows(curves[:, :400], 50)
    assert len(set(rows)) == 50

    def missed(chosen):
        whole, part = curves[:, 400:], curves[chosen, 400:]
        width, own = (
            np.diff(np.percentile(v, [16, 84], axis=0), axis=0) / 2 for v in (whole, part)
        )
        errors = (part.mean(axis=0) - whole.mean(axis=0)) / width, own / width - 1
        return np.sqrt(np.mean(np.square(errors[0]))), np.sqrt(np.mean(np.square(errors[1])))

    of_mean, of_width = missed(rows)
    assert of_mean < 0.05 and of_width < 0.08
    by_chance = np.mean([missed(rng.choice(1000, 50, replace=False)) for _ in range(10)], axis=0)
    assert (by_chance > 0.1).all()
    assert misses(curves[:, 400:], rows) == pytest.approx((of_mean, of_width), abs=0.02)


def test_the_grid_holds_the_replicas_that_it_names(global_fit, tmp_path, read, caplog):
    settings = {"formats": ["neopdf"], "x_range": [0.09, 0.11], "Q_range": [9, 11], "density": 1}
    export = coarse(global_fit, tmp_path, members=2, **settings)
    stated = info(export, "neopdf")
    assert (stated["NumMembers"], stated["KperpChosenFrom"]) == (3, len(global_fit))
    rows = np.searchsorted(global_fit.replicas["number"], stated["KperpReplicas"])
    assert stated["KperpPdfMembers"] == global_fit.pdfs.members[rows].tolist()
    true = with_mean(0.1 * global_fit.tmd(2, 0.1, 0.5, 10)[rows])
    found = read(export, "neopdf", range(3), [2], 0.1, 0.5, 10).ravel()
    np.testing.assert_allclose(found, true, rtol=0.005)
    assert stated["KperpSubsetBandMiss"] > 0.1 and "raise export.members" in caplog.text


def test_more_members_than_replicas_give_all_and_a_warning(global_fit, tmp_path, caplog):
    export = coarse(global_fit, tmp_path, formats=["tmdlib"], Q_range=[9, 11], members=50)
    assert info(export, "tmdlib")["NumMembers"] == len(global_fit) + 1
    assert f"export.members is 50, but the fit has {len(global_fit)}" in caplog.text
