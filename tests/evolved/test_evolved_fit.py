"""What users take from an evolved fit."""

import json
import shutil
from contextlib import chdir
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from derivatives import check_derivatives
from pipeline.runs import copy_of, identities, jobs, written_since
from rebuild_evolved import rebuilt_chi2, rule
from scipy.special import j0
from support import SMALL_GLOBAL, kperp, snakemake, write_config

from kperp import KperpError, load
from kperp.analysis.intervals import band
from kperp.analysis.predict import predict
from kperp.config.datasets import Dataset
from kperp.config.run import Config
from kperp.replicas.source import make_sampler
from kperp.resources import DATA
from kperp.studies.lattice import B, true_collins_soper
from kperp.theory.drell_yan import members
from kperp.theory.resummed import intrinsic
from kperp.theory.stored import is_current


@pytest.fixture
def run(global_run, tmp_path):
    return copy_of(global_run, tmp_path)


def test_cross_sections_rebuilt_from_its_tmds_give_its_chi2(global_fit, shared):
    reported = global_fit.summary["chi2_per_point"]
    assert 0.6 < global_fit.summary["chi2_per_point_with_pdf_error"] < reported < 1.3
    assert rebuilt_chi2(global_fit, shared) == pytest.approx(reported, abs=0.1)


@pytest.mark.parametrize(("pid", "x", "Q"), [(2, 0.2, 4.0), (-1, 0.01, 91.0), (5, 0.05, 30.0)])
def test_the_tmd_is_the_transform_of_the_one_in_b(global_fit, pid, x, Q):
    b, db = rule(np.r_[0, np.geomspace(0.005, 20, 300)], 4)
    k = np.array([0, 0.05, 0.2]) * Q
    expected = global_fit.tmd_b(pid, x, b, Q) @ (db * b * j0(k[:, None] * b)).T / (2 * np.pi)
    np.testing.assert_allclose(global_fit.tmd(pid, x, k, Q), expected, atol=2e-3 * expected.max())


def test_without_evolution_the_tmd_in_b_is_the_transform_of_the_one_in_k(small_fit):
    k, dk = rule(np.linspace(0, 5, 41), 4)
    b = np.array([0, 1.0, 3.0])
    expected = small_fit.tmd(2, 0.3, k, 8) @ (2 * np.pi * dk * k * j0(b[:, None] * k)).T
    np.testing.assert_allclose(small_fit.tmd_b(2, 0.3, b, 8), expected, 1e-3)
    scattered = small_fit.tmd_b(2, np.linspace(0.3, 0.5, 30), np.linspace(1, 3, 30), 8)
    np.testing.assert_allclose(scattered[:, 0], expected[:, 1], 1e-3)
    with pytest.raises(KperpError, match="no Collins-Soper kernel"):
        small_fit.collins_soper(1, 2)


def test_the_kernel_is_how_the_tmd_changes_with_the_scale(global_fit):
    """d ln f̃ / d ln Q is K(b, Q) plus a term that does not depend on b."""
    b, Q = np.array([1.0, 2.0, 3.0]), 150 * np.exp([[-0.01], [0.01]])
    change = np.diff(np.log(global_fit.tmd_b(2, 0.1, b, Q)), axis=1)[:, 0] / 0.02
    kernel = global_fit.collins_soper(b, 150)
    np.testing.assert_allclose(np.diff(change), np.diff(kernel), atol=3e-3)
    assert (np.diff(kernel) < 0).all()


def test_the_interpolated_profile_is_the_networks(global_fit):
    x, b = np.geomspace(2e-4, 0.7, 23)[:, None], np.linspace(0, 8, 17)
    without_profile = global_fit.distribution().perturbative({"pdf": global_fit.pdfs.as_table()})
    for pid in (2, -1, 3):
        # At 2 GeV g_K drops out.
        perturbative = without_profile.b_space(pid, x, b, 2.0)
        found = global_fit.tmd_b(pid, x, b, 2.0) / perturbative
        miss = np.abs(found - global_fit.profile_b(x, b, 2.0, pid))
        # The taper of a wide profile leaves a ripple at large b, between the tables' nodes.
        assert miss[..., b <= 3].max() < 1e-3 and miss.max() < 0.01


def test_the_profile_has_flavours_and_no_scale(global_fit):
    u = global_fit.profile(0.2, 0.5, [3, 90])
    assert (u[:, 0] == u[:, 1]).all()
    assert not np.allclose(u, global_fit.profile(0.2, 0.5, [3, 90], pid=1), 0.01)
    assert (global_fit.profile(0.2, 0.5, 5, pid=3) == global_fit.profile(0.2, 0.5, 5, pid=-4)).all()


def test_doubling_every_quadrature_moves_no_prediction_by_a_fifth_of_its_error(global_fit):
    theory, found = global_fit.theory, []
    one, central = global_fit.part(slice(1)), replace(theory.pdf, values=theory.pdf.values[:1])
    for fineness in (1, 2):
        tables = members.tabulation(theory.points, theory.pdf, theory.settings, fineness)
        nodes, b = tables.nodes, tables.b
        learned = (nodes.Q[:, None] / 2) ** (-2 * one.curve("collins_soper", b))
        for x, label in ((nodes.x1, nodes.label1), (nodes.x2, nodes.label2)):
            places = one.distribution().domain.places(x, nodes.Q, label)
            learned *= one.transforms("proton", places, b)[0]
        found.append(tables.cross_sections(central, learned[None])[0])
    errors = theory.points["sigma"] / theory.factors[0] / one.kernels(theory.form)[0]
    assert (np.abs(found[1] / found[0] - 1) < errors / 5).all()


def test_the_derivatives_are_the_automatic_ones(global_fit):
    sampler = make_sampler(global_fit.config, global_fit.inputs)
    check_derivatives(
        global_fit.inputs, global_fit.stage2, [sampler.replica(1), sampler.replica(2)]
    )


def test_the_support_is_where_the_data_are(global_fit):
    x, k, Q = [0.3, 2e-3, 2e-3, 0.3, 0.3], [1, 10, 0.5, 3, 0.1], [8, 91, 5, 8, 2]
    assert global_fit.supported(x, k, Q).tolist() == [True, True, False, False, False]


def test_another_spread_of_x_is_an_error(global_fit, monkeypatch):
    monkeypatch.setattr(intrinsic, "network_x", lambda x: 0.3 * (np.clip(x, 1e-4, 1) / 0.3) ** 0.1)
    with pytest.raises(KperpError, match="miss its stored predictions"):
        load(global_fit.outdir)


def test_it_predicts_fitted_data_as_it_fitted_them_and_others_well(global_fit):
    found = predict(global_fit, Dataset.model_validate("LHCb_7TeV"))
    own = global_fit.summary["datasets"]["LHCb_7TeV"]["chi2_per_point"]
    # The fit profiles the PDF nuisances anew, whereas a prediction has those of the replicas.
    assert found.summary["chi2_per_point"] == pytest.approx(own, rel=0.1)
    inside = found.table[~found.table["beyond_cut"]]
    np.testing.assert_allclose(inside["mean"], inside["central"], rtol=0.02)
    assert any("beyond the qT cut" in warning for warning in found.summary["warnings"])
    unseen = pd.DataFrame(
        predict(global_fit, Dataset.model_validate(name)).summary
        for name in ("CDF_RunI", "CMS_7TeV")
    )
    assert np.average(unseen["chi2_per_point_with_band"], weights=unseen["points"]) < 2


def test_a_planned_table_is_predicted(global_fit, tmp_path):
    (tmp_path / "planned.csv").write_text(
        "qT_low,qT_high,Q_low,Q_high,sqrt_s,observable\n"
        + "".join(f"{low},{low + 10},350,1000,13600,normalised\n" for low in range(0, 60, 10))
    )
    kperp(tmp_path, "predict", global_fit.outdir, "planned.csv", "-o", "found.csv")
    table = pd.read_csv(tmp_path / "found.csv")
    assert 10 * table["mean"].sum() == pytest.approx(1)
    assert (np.diff(table["mean"][1:]) < 0).all() and not table["supported"].any()


def test_the_summary_has_the_keys_of_every_preset(global_fit, small_fit):
    assert global_fit.summary.keys() == small_fit.summary.keys()
    assert (
        global_fit.summary["datasets"]["E605"].keys()
        == small_fit.summary["datasets"]["E605"].keys()
    )


def test_tables_are_made_again_only_for_other_kinematics_or_theory(run):
    def planned(**changes):
        write_config(run, **SMALL_GLOBAL | changes)
        config = Config.model_validate(SMALL_GLOBAL | changes)
        with chdir(run):
            stale = sum(not is_current(config, entry.name) for entry in config.datasets)
        assert ("tabulate" in jobs(snakemake(run, "-n", "fit"))) == bool(stale)
        return stale

    own = [*SMALL_GLOBAL["datasets"][:-1], {"name": "LHCb_7TeV", "file": "mine.csv", "norm": 0.1}]
    text = (DATA / "LHCb_7TeV.csv").read_text("utf-8")
    table = pd.read_csv(DATA / "LHCb_7TeV.csv", comment="#")
    table.assign(value=2 * table["value"]).to_csv(run / "mine.csv", index=False)
    assert planned(datasets=own, seed=7, stage2={"polish_steps": 3}) == 0
    (run / "mine.csv").write_text(text.replace(",7000,", ",7100,"), "utf-8")
    assert planned(datasets=own) == 1
    assert planned(theory={"order": "NNLL"}) == 5


@pytest.mark.slow
def test_a_lost_table_and_a_lost_replica_are_made_again_alone(run, global_fit):
    outdir = run / "results" / "global"
    before = identities(outdir)
    (outdir / "stage2" / "replica_0002.h5").unlink()
    (outdir / "theory" / "E605.h5").write_text("rubbish")
    assert "missing        1  (2)" in kperp(run, "status")
    intact = (outdir / "theory" / "LHCb_7TeV.h5").stat().st_mtime_ns
    assert jobs(snakemake(run, "fit"))["tabulate"] == 1
    assert (outdir / "theory" / "LHCb_7TeV.h5").stat().st_mtime_ns == intact
    assert (outdir / "theory" / "E605.h5").read_bytes() != b"rubbish"
    assert written_since(before, outdir) == {"stage2/replica_0002.h5"}
    np.testing.assert_allclose(load(outdir).replicas["weights"], global_fit.replicas["weights"])


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("results/global/stage1/replica_0001.h5", "Stage I needs one kernel for each point"),
        ("recursion", "recursion has no meaning here, since this fit has no"),
    ],
)
def test_what_the_theory_lacks_is_refused_at_once(run, target, cause):
    assert cause in snakemake(run, "-n", target, succeed=False)


def test_an_older_config_that_overrides_the_data_is_named(released, tmp_path):
    shutil.copy(released / "config.yaml", tmp_path)
    output = snakemake(tmp_path, "-n", "fit", "--config", "preset=global")
    assert "17 of its 21 data sets are left out" in output


@pytest.mark.slow
def test_points_beyond_the_cut_change_no_weight(run, global_fit):
    table = pd.read_csv(DATA / "CMS_8TeV.csv", comment="#")
    table.loc[table["qT_high"] > 12, "value"] *= 3
    table.to_csv(run / "mine.csv", index=False)
    datasets = [*SMALL_GLOBAL["datasets"]]
    datasets[3] = {"name": "CMS_8TeV", "file": "mine.csv"}
    write_config(run, **SMALL_GLOBAL | {"datasets": datasets, "replicas": 1})
    snakemake(run, "fit", "--forcerun", "train")
    found = load(run / "results" / "global")
    assert (found.replicas["weights"][0] == global_fit.replicas["weights"][0]).all()
    assert found.summary["chi2_per_point_beyond_cut"] > 20


def check_closure(results, outdir):
    """The TMDs come back, and the misses reported are those of the stored fits."""
    [precise], [realistic] = results["converged"], results["replicas"]
    assert 0 < precise["tmd"] < precise["tmd_worst"] < 0.08
    assert precise["tmd"] < 0.03 and precise["tmd"] < realistic["tmd"] < 0.2
    for kind, [row] in results.items():
        fit = load(outdir / f"studies/closure/mine-{kind}")
        miss = fit.collins_soper(B, 2).mean(axis=0) - true_collins_soper(fit)
        assert row["collins_soper"] == pytest.approx(np.abs(miss).max())
    table = pd.read_csv(outdir / "tables/closure.csv")
    peaks = table.query("case == 'mine-converged' and supported and pid == 2 and k == 0")
    assert len(peaks) and (peaks["mean"] / peaks["truth"] - 1).abs().median() < 0.05


def check_coverage(results, outdir):
    """K(b) is scored again from the two experiments, and the TMDs' band has the right order."""
    [tmd], [kernel] = results["tmd"], results["collins_soper"]
    fit = load(outdir / "studies/coverage/mine-level2")
    experiments, truth = fit.collins_soper(B, 2).reshape(2, 2, -1), true_collins_soper(fit)
    held = [(own.low <= truth) & (truth <= own.high) for own in map(band, experiments)]
    assert kernel["collins_soper_coverage"] == pytest.approx(np.mean(held))
    variance = experiments.var(axis=1, ddof=1).mean()
    bias = np.mean((experiments.mean(axis=1) - truth) ** 2) - variance / 2
    assert kernel["collins_soper_ratio"] == pytest.approx(np.sqrt(max(bias, 0) / variance))
    assert (tmd["experiments"], tmd["replicas"]) == (2, 4)
    # The range of two replicas holds a third. Two experiments can show only a gross fault.
    assert tmd["tmd_coverage"] == pytest.approx(1 / 3, abs=0.2) and tmd["tmd_ratio"] < 3


def check_total(outdir, elsewhere):
    """`total.h5` alone, against the budget's own runs and its table."""
    elsewhere.mkdir()
    total, fit = load(shutil.copy(outdir / "total.h5", elsewhere)), load(outdir)
    runs = {run.name: load(run) for run in (outdir / "studies/budget").iterdir()}
    pairs = [(runs["order-NLL"], runs["base"]), (runs["data-E288"], fit)]
    pairs.append((runs["data-Tevatron"], fit))
    table = pd.read_csv(outdir / "tables" / "budget.csv").query("supported and pid == 2")[::20]
    where = table[["x", "k", "Q"]].to_numpy().T
    shifts = [run.tmd(2, *where).mean(0) - base.tmd(2, *where).mean(0) for run, base in pairs]
    moved = total.tmd(2, *where) - fit.tmd(2, *where)
    np.testing.assert_allclose(moved.std(axis=0, ddof=1), np.linalg.norm(shifts, axis=0), 1e-6)
    # The table takes the noise out of each shift, which in so small a budget is most of it.
    assert (moved.std(axis=0, ddof=1) >= 0.999 * np.hypot(table["order"], table["data"])).all()
    assert "total_low" in pd.read_csv(outdir / "tables" / "collins_soper.csv")
    assert "outlined total bands" in (outdir / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_default_target_and_the_studies(tmp_path):
    truth = {"width": 0.4, "power": 6, "kernel": 0.1, "flavour_split": 0.3}
    studies = {
        "closure": {"replicas": 2, "unsmeared_replicas": 2, "truths": {"mine": truth}},
        "coverage": {"experiments": 2, "replicas": 2, "truths": {"mine": truth}},
        "budget": {"replicas": 2, "variations": {"order": {"NLL": {"theory": {"order": "NLL"}}}}},
    }
    datasets = ["E288_400", "E288_300"]
    write_config(tmp_path, **SMALL_GLOBAL | studies | {"datasets": [*datasets, "CDF_RunII"]})
    snakemake(tmp_path, "all", *studies)
    outdir = tmp_path / "results" / "global"
    found = {n: json.loads((outdir / f"studies/{n}.json").read_text("utf-8")) for n in studies}
    [precise] = found["closure"]["results"]["converged"]
    assert precise["chi2_per_point"] < 0.1 and precise["collins_soper"] < 0.05
    check_closure(found["closure"]["results"], outdir)
    check_coverage(found["coverage"]["results"], outdir)
    left_out = {row["left out"]: row for row in found["budget"]["results"]["left_out"]}
    assert left_out.keys() == {"E288", "Tevatron"} and left_out["Tevatron"]["points"] == 26
    assert left_out["E288"]["predicted"] > left_out["E288"]["fitted"]
    assert "override" not in str(load(outdir / "studies/budget/data-Tevatron").summary["warnings"])
    table = pd.read_csv(outdir / "tables" / "budget.csv").query("supported and pid == 2")
    assert (table["order"] / table["mean"]).median() > 0.01
    assert (table["total_high"] - table["mean"] >= table["order"]).all()
    assert "Leave-one-out prediction" in (outdir / "report.html").read_text("utf-8")
    check_total(outdir, tmp_path / "elsewhere")
