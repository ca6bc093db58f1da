"""The figures, the report and the comparison of an evolved fit."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import ROOT

from kperp.analysis.compare import compare
from kperp.config.loading import load_config
from kperp.figures.budget import write_budget_figure
from kperp.figures.collins_soper import collins_soper
from kperp.figures.cross_sections import cross_sections
from kperp.figures.places import probed_panels
from kperp.figures.published import map22_chi2
from kperp.figures.write import write_figures
from kperp.io.csv_tables import write_csv
from kperp.report.page import write_report


@pytest.fixture
def config(global_run, global_fit, tmp_path):
    shutil.copy(global_fit.outdir / "tmd.h5", tmp_path)
    figures = {"dpi": 30, "slice_x": [0.1], "slice_Q": [2, 100]}
    return load_config(global_run / "config.yaml", {"outdir": tmp_path, "figures": figures})


def test_the_report_offers_only_what_an_evolved_fit_has(config, global_fit):
    names = write_figures(config)
    assert {"evolution", "collins_soper", "cross_sections_LHCb"} <= set(names)
    page = write_report(config).read_text(encoding="utf-8")
    assert f"<strong>{global_fit.summary['chi2_per_point_with_pdf_error']:.2f}</strong>" in page
    assert "coverage report" in page and "ablation report" not in page
    assert "not like for like" in page and ">free<" in page


def test_a_binned_prediction_is_drawn_in_steps(global_fit, drawn):
    plate = cross_sections(global_fit, "CMS", ["CMS_8TeV"])
    points = global_fit.points.query("dataset == 'CMS_8TeV'")
    (line,) = drawn(plate.figure.axes[0], "fit")
    assert_allclose(line.get_xdata(), points[["qT_low", "qT_high"]].to_numpy().ravel())
    assert_allclose(line.get_ydata()[::2], points["prediction"])
    assert "free normalisation" in plate.caption


def test_a_forward_range_probes_two_ranges_of_x(global_fit):
    beam, target = probed_panels(global_fit).query("dataset == 'LHCb_7TeV'").itertuples()
    assert_allclose([beam.x_near, target.x_near], 90 / 7000 * np.exp([2, -2]))
    assert target.x < target.x_near < beam.x_near < beam.x


def test_the_kernel_is_that_at_2_gev(global_fit, drawn):
    line = drawn(collins_soper(global_fit).figure, "own")[0]
    assert_allclose(line.get_ydata(), global_fit.collins_soper(line.get_xdata(), 2).mean(axis=0))


def test_map22_is_quoted_for_the_evolved_selection_alone(global_fit, fit):
    assert map22_chi2(global_fit)["E605"] == 1.697
    assert not map22_chi2(fit)


def test_the_budget_draws_every_source_as_a_percentage(config, global_fit):
    fixed = {"x": 0.1, "Q": 10, "supported": True, "pid": 2, "flavour": "u", "mean": 2.0}
    edges = {"low": 1.8, "high": 2.2, "total_low": 1.6, "total_high": 2.4}
    table = pd.DataFrame({"k": [0, 1, 2], **fixed, **edges, "order": 0.1, "mine": 0.3})
    write_csv(config.outdir / "tables" / "budget.csv", table)
    (axes,) = write_budget_figure(global_fit, config).figure.axes
    sizes = {line.get_gid(): line.get_ydata()[0] for line in axes.lines}
    assert sizes == pytest.approx({"order": 5, "mine": 15, "ensemble": 10, "total": 20})


def test_an_evolved_fit_is_compared_by_its_tmds(global_fit, fit):
    compared = compare(global_fit, fit)
    row = compared.distances.query("flavour == 'dbar'").iloc[0]
    expected = [own.tmd(-1, row["x"], row["k"], row["Q"]).mean() for own in compared.fits]
    assert [row["mean_A"], row["mean_B"]] == pytest.approx(expected, rel=1e-3)
    assert "defined differently" in str(compared)


def test_one_command_draws_the_readmes_pictures(global_fit, tmp_path):
    command = [sys.executable, "-m", "scripts.readme_pictures", global_fit.outdir, "-o", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    assert {path.name for path in tmp_path.iterdir()} == {"data_and_fit.png", "tmd.png"}
