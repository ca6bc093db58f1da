import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from kperp.cli import main


def predict(fit, table, output, *options):
    done = CliRunner().invoke(
        main, ["predict", str(fit.outdir), str(table), "-o", str(output), *options]
    )
    assert done.exit_code == 0, done.output
    return pd.read_csv(output), json.loads(output.with_suffix(".json").read_text())


def test_a_fitted_data_set_gets_the_chi2_of_the_summary(small_fit, tmp_path):
    _, scores = predict(small_fit, "E605", tmp_path / "out.csv")
    for key in ("points", "chi2_per_point", "chi2_per_point_beyond_cut", "normalisation"):
        assert scores[key] == pytest.approx(small_fit.summary["datasets"]["E605"][key], rel=1e-4)


def test_a_plan_needs_no_values_and_is_flagged_outside_the_support(small_fit, tmp_path):
    plan = tmp_path / "120 GeV.csv"
    plan.write_text(
        "qT,Q_low,Q_high,sqrt_s,xF\n0.5,4,5,15.06,0\n2.0,4,5,15.06,0\n0.5,4,5,15.06,0.6\n"
    )
    table, scores = predict(small_fit, plan, tmp_path / "out.csv")
    assert list(table["supported"]) == [True, False, False]
    assert list(table["beyond_cut"]) == [False, True, False]
    assert "chi2_per_point" not in scores

    x, pdf, members = 4.5 / 15.06, small_fit.inputs.pdf, small_fit.replicas["member"]
    luminosity = sum(
        2 * charge**2 * pdf.xf(pid, x, 4.5, members) * pdf.xf(-pid, x, 4.5, members)
        for pid, charge in ((1, 1 / 3), (2, 2 / 3), (3, 1 / 3))
    )
    factor = 8 * np.pi / 9 / 137.036**2 * 0.3893794e9 * (4**-2 - 5**-2) * luminosity
    assert table["mean"][0] == pytest.approx(
        np.mean(factor * small_fit.kernel(0.5, x, x, 4.5)), 1e-4
    )


def test_e772_is_predicted_with_a_chi2(small_fit, tmp_path):
    table, scores = predict(small_fit, "E772", tmp_path / "out.csv")
    inside = table[~table["beyond_cut"]]
    assert scores["points"] == len(inside)
    assert 0.5 < (inside["value"] / inside["central"]).median() < 2
    assert scores["chi2_per_point"] >= np.mean(inside["pull"] ** 2)


def test_the_table_is_never_overwritten(small_fit, tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("qT,Q_low,Q_high,sqrt_s,xF\n0.5,4,5,15.06,0\n")
    done = CliRunner().invoke(main, ["predict", str(small_fit.outdir), str(plan), "-o", str(plan)])
    assert done.exit_code == 1 and "other than the table" in done.output
    assert plan.read_text().count("\n") == 2
