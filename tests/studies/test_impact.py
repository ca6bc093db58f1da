"""Impact studies. tests/test_tutorial.py runs one through the workflow."""

import shutil

import numpy as np
import pytest
from support import kperp

from kperp import KperpError
from kperp.analysis.asked_table import asked_dataset
from kperp.config.datasets import Dataset
from kperp.stage2.update import Updater
from kperp.studies.impact.compare import Impact
from kperp.studies.impact.planned import Planned, planned_points
from kperp.studies.impact.ratios import paired_widths
from kperp.studies.impact.refit import check_model, ensemble_after, refitted
from kperp.studies.impact.request import Request

HEADER = "qT,Q_low,Q_high,sqrt_s,xF"
ROWS = [f"{qT},5,6,15.06,0.1" for qT in (0.1, 0.4, 0.7, 0.9)]


def table(folder, columns, cells, rows=ROWS):
    path = folder / "planned.csv"
    path.write_text("\n".join([f"{HEADER},{columns}", *(f"{row},{cells}" for row in rows)]))
    return Dataset(name="table", file=path)


def test_the_ratio_and_its_error_on_known_ensembles():
    """An ideal update of a normal band leaves the ratio r, with a correlation r between the two."""
    rng, truth = np.random.default_rng(1), 0.6
    before, noise = rng.normal(size=(2, 48, 2000))
    widths = paired_widths(before, truth**2 * before + truth * np.sqrt(1 - truth**2) * noise)
    assert widths["before"].mean() == pytest.approx(1, abs=0.04)
    assert widths["ratio"].mean() == pytest.approx(truth, abs=0.01)
    assert np.median(widths["ratio_error"]) == pytest.approx(widths["ratio"].std(), rel=0.1)


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("relative_error", "0.02", 0.02),
        ("relative_error", "2%", 0.02),
        ("relative_error", "2", 2),
        ("relative_error [%]", 2, 0.02),
    ],
)
def test_a_relative_error_is_a_fraction_or_a_percentage(
    small_fit, tmp_path, columns, cells, expected
):
    points = planned_points(small_fit, table(tmp_path, columns, cells))
    assert points["relative_error"].tolist() == [expected] * len(ROWS)
    assert any("taken as 200%" in note for note in points.attrs["notes"]) == (expected == 2)


@pytest.mark.parametrize(
    ("columns", "cells", "rows", "cause"),
    [
        ("note", "none", ROWS, "csv:2: the planned error is missing"),
        ("relative_error", "", ROWS, "csv:2: the planned error is missing"),
        ("relative_error", "0", ROWS, "csv:2: relative_error is 0"),
        ("relative_error", "few", ROWS, "csv:2: relative_error"),
        ("error", "-1", ROWS, "positive error"),
        ("error,relative_error", "1,0.1", ROWS, "not both"),
        ("error", "1", ROWS[:1] * 2, "duplicate"),
        ("error", "1", ["3,5,6,15.06,0.1"], "leave none of the 1 planned"),
    ],
)
def test_bad_tables_are_refused(small_fit, tmp_path, columns, cells, rows, cause):
    with pytest.raises(KperpError, match=cause):
        planned_points(small_fit, table(tmp_path, columns, cells, rows))


@pytest.mark.parametrize("options", [{}, {"z_over_a": 0.5}])
def test_a_tables_target_draws_a_warning_only_if_z_over_a_was_given(small_fit, tmp_path, options):
    file = table(tmp_path, "target,error", "W,0.01").file
    Request(tmp_path, "tmd.h5", "", 4, asked_dataset(small_fit.config, file, options)).write()
    notes = planned_points(small_fit, Request.read(tmp_path).dataset).attrs["notes"]
    assert any("z_over_a" in note for note in notes) == bool(options)


def test_a_refit_runs_no_code_that_only_the_stored_fit_names(small_fit, monkeypatch):
    named = small_fit.stage2.model_copy(update={"model": "mine:Shape"})
    own_settings = small_fit.config.model_copy(update={"stage2": named})
    monkeypatch.setattr(small_fit, "stage2", named)
    check_model(small_fit, own_settings)
    with pytest.raises(KperpError, match="fitted with the Model mine:Shape"):
        check_model(small_fit, small_fit.config)


def test_a_dry_run_lists_the_jobs_and_does_none(small_fit, tmp_path):
    (tmp_path / "my fit").mkdir()
    shutil.copy(small_fit.path, tmp_path / "my fit")
    table(tmp_path, "error", "0.01")
    output = kperp(tmp_path, "impact", "my fit", "planned.csv", "-n", "--config", "batch_size=3")
    assert "refits/0001-0003.h5" in output and "refits/0004-0004.h5" in output
    assert [path.name for path in (tmp_path / "my fit/impact/planned").iterdir()] == [
        "request.json"
    ]


@pytest.mark.slow
def test_useless_data_move_nothing_and_precise_data_pin_the_replicas(global_fit, tmp_path):
    useless, precise = (
        Planned.of(global_fit, table(tmp_path, "relative_error", size)) for size in (100, 0.005)
    )
    # The errors do not enter the updater, so one serves both.
    update = Updater(useless.inputs.theory, useless.inputs.training_basis, global_fit.stage2)
    rows = np.arange(len(global_fit))
    impact = Impact.of(global_fit, useless, [refitted(global_fit, useless, update, rows)])
    for ratios in (impact.tmds["ratio"], impact.kernel["ratio"]):
        np.testing.assert_allclose(ratios, 1, atol=0.03)

    after = ensemble_after(global_fit, [refitted(global_fit, precise, update, rows)])
    theory = precise.inputs.theory.at(precise.is_planned)
    old, new = (
        of / theory.points["value"].to_numpy() - 1
        for of in (precise.predictions, theory.predict(after))
    )
    assert np.abs(old).max() > 0.05 and np.sqrt(np.mean(new**2)) < 0.01
