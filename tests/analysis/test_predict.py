import json
import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.optimize import minimize_scalar

import kperp
from kperp.cli import main


def predict(fit, table, output, *options):
    done = CliRunner().invoke(
        main, ["predict", str(fit.outdir), str(table), "-o", str(output), *options]
    )
    assert done.exit_code == 0, done.output
    return pd.read_csv(output), json.loads(output.with_suffix(".json").read_text())


def test_a_fitted_data_set_gets_the_chi2_of_the_summary(small_fit, tmp_path):
    _, scores = predict(small_fit, "E605", tmp_path / "out.csv")
    reported = small_fit.summary["datasets"]["E605"]
    assert scores["points"] == reported["points"]
    for key in ("chi2_per_point", "chi2_per_point_beyond_cut", "normalisation"):
        assert scores[key] == pytest.approx(reported[key], rel=0.1)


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
    expected = np.mean(factor * small_fit.kernel(0.5, x, x, 4.5))
    assert [table["mean"][0], table["central"][0]] == pytest.approx([expected, expected], 1e-4)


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


@pytest.fixture
def plan(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("qT,Q_low,Q_high,sqrt_s,xF\n0.5,4,5,15.06,0.3\n")
    return path


@pytest.mark.parametrize("content", ['{"run": 1}', "[1]", "notes", '{"format_version": 2}'])
def test_only_the_scores_of_an_earlier_prediction_are_replaced(small_fit, plan, content):
    output, scores = plan.with_name("run1.csv"), plan.with_name("run1.json")
    scores.write_text(content)
    done = CliRunner().invoke(main, ["predict", str(small_fit.outdir), str(plan), "-o", output])
    assert done.exit_code == 1 and "run1.json" in done.output
    assert scores.read_text() == content and not output.exists()
    scores.unlink()
    predict(small_fit, plan, output)
    assert predict(small_fit, "E605", output)[1]["dataset"] == "E605"


def test_a_fit_given_as_its_file_predicts_and_is_never_overwritten(small_fit, plan):
    file = shutil.copy(small_fit.path, plan.with_name("shared.h5"))
    assert CliRunner().invoke(main, ["predict", str(file), str(plan)]).exit_code == 0
    assert len(pd.read_csv(plan.parent / "predictions" / "plan.csv")) == 1
    assert CliRunner().invoke(main, ["predict", str(file), str(plan), "-o", file]).exit_code == 1
    assert file.read_bytes() == small_fit.path.read_bytes()


@pytest.mark.parametrize(
    ("preset", "spectrum", "honoured"),
    [
        ("paper", False, False),
        ("nlo", False, True),
        ("global", False, True),
        ("global", True, False),
    ],
)
def test_a_target_changes_the_prediction_or_is_said_not_to(
    released_format_2, plan, preset, spectrum, honoured
):
    fit = kperp.load(released_format_2 / "results" / preset)
    if spectrum:
        plan.write_text(
            "qT,Q_low,Q_high,sqrt_s,y_low,y_high,observable\n0.5,5,6,200,0,1,dsigma_dqT"
        )
    (proton, of_proton), (deuteron, of_deuteron) = (
        predict(fit, plan, plan.with_name("out.csv"), "--z-over-a", z) for z in ("1", "0.5")
    )
    assert (proton["mean"][0] != deuteron["mean"][0]) == honoured
    assert any("z_over_a" in warning for warning in of_deuteron["warnings"]) != honoured
    assert not any("z_over_a" in warning for warning in of_proton["warnings"])


@pytest.mark.parametrize(("options", "syst"), [((), 0.05), (("--syst", "0.2"), 0.2)])
def test_a_built_in_name_takes_the_errors_of_the_fit(released_format_2, tmp_path, options, syst):
    fit = kperp.load(released_format_2 / "results" / "global")
    table, _ = predict(fit, "E605", tmp_path / "out.csv", *options)
    errors = pd.read_csv(kperp.resources.DATA / "E605.csv", comment="#")["error"]
    np.testing.assert_allclose(table["sigma"], np.hypot(errors, syst * table["value"]), rtol=1e-5)


PLANNED = pd.DataFrame({"qT": [0.7, 0.3], "Q_low": 4, "Q_high": 5, "sqrt_s": 15.06, "xF": 0.1})


def test_a_frame_a_file_and_the_command_give_one_prediction(small_fit, tmp_path):
    PLANNED.to_csv(file := tmp_path / "plan.csv", index=False)
    written, _ = predict(small_fit, file, tmp_path / "out.csv")
    for table in (file, PLANNED, PLANNED.set_index("qT")):
        prediction = small_fit.predict(table)
        assert prediction.replicas.shape == (4, 2) and list(prediction.table["qT"]) == [0.7, 0.3]
        np.testing.assert_allclose(prediction.replicas.mean(axis=0), written["mean"], 1e-6)
        np.testing.assert_allclose(prediction.replicas.max(axis=0), written["high"], 1e-6)


def test_the_options_of_the_command_are_keywords(small_fit):
    high = PLANNED.assign(value=1.3 * small_fit.predict(PLANNED).table["mean"], error=1e-6)
    assert small_fit.predict(high, norm=0.2).summary["normalisation"] == pytest.approx(1.3, 1e-3)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (PLANNED.assign(qT=[0.5, -1]), {}, "^DataFrame:3: "),
        (PLANNED.assign(qT=0.5, value=1, error=1), {}, "^DataFrame:3: duplicate of DataFrame:2"),
        (PLANNED.assign(value=1, error=[1, 0]), {}, "^DataFrame:3: error is 0"),
        (PLANNED.drop(columns="qT"), {}, "qT"),
        (PLANNED[:0], {}, "^DataFrame has no rows"),
        (PLANNED, {"nrom": 0.1}, "nrom: unknown key"),
        (PLANNED, {"file": "other.csv"}, "`file` is no option"),
        ("E605", {"norm": 15}, "for 15% write 0.15"),
        ("no such.csv", {}, "no such.csv"),
        (PLANNED.to_dict(), {}, "the table is a dict"),
    ],
)
def test_a_bad_table_is_refused_before_any_work(small_fit, monkeypatch, table, options, cause):
    monkeypatch.delattr("kperp.theory.theory.Theory.of")
    with pytest.raises(kperp.KperpError, match=cause):
        small_fit.predict(table, **options)
