import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.optimize import minimize_scalar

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

    x = 4.5 / 15.06
    luminosity = sum(
        2 * (charge * x) ** 2 * small_fit.collinear(pid, x, 4.5) * small_fit.collinear(-pid, x, 4.5)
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

    def chi2(scale):
        pulls = (inside["value"] - scale * inside["central"]) / inside["sigma"]
        return (np.sum(pulls**2) + (np.log(scale) / 0.1) ** 2) / len(inside)

    best = minimize_scalar(chi2, bounds=(0.3, 3))
    assert [scores["normalisation"], scores["chi2_per_point"]] == pytest.approx(
        [best.x, best.fun], rel=1e-4
    )


def test_a_table_gets_the_warnings_of_kperp_check(small_fit, tmp_path):
    table = tmp_path / "in fb.csv"
    rows = [f"{qT},5,6,27.4,0.2,{value},{value / 10}" for qT, value in ((0.1, 900), (0.3, 850))]
    table.write_text("\n".join(["qT,Q_low,Q_high,sqrt_s,y,value,error", *rows]))
    done = CliRunner().invoke(
        main, ["predict", str(small_fit.outdir), str(table), "-o", tmp_path / "o.csv"]
    )
    assert "Warning: " in done.stderr and "unit mistake" in done.stderr


def test_tiny_errors_give_no_negative_chi2(small_fit, tmp_path):
    table = tmp_path / "precise.csv"
    rows = [f"{0.05 * n:.2f},5,6,27.4,0.2,{1 + n % 2},1e-9" for n in range(1, 20)]
    table.write_text("\n".join(["qT,Q_low,Q_high,sqrt_s,y,value,error", *rows]))
    _, scores = predict(small_fit, table, tmp_path / "out.csv", "--norm", "0.25")
    # No smooth curve comes nearer to this zigzag than about 0.5.
    assert scores["chi2_per_point_with_band"] == pytest.approx(0.5**2 / 1e-18, rel=0.3)


def test_the_table_is_never_overwritten(small_fit, tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("qT,Q_low,Q_high,sqrt_s,xF\n0.5,4,5,15.06,0\n")
    done = CliRunner().invoke(main, ["predict", str(small_fit.outdir), str(plan), "-o", str(plan)])
    assert done.exit_code == 1 and "other than the table" in done.output
    assert plan.read_text().count("\n") == 2
