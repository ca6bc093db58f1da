"""Every named target, at a tiny size, in one working directory."""

import json

import numpy as np
import pandas as pd
import pytest
from support import snakemake, write_config

import kperp

pytestmark = pytest.mark.slow

TARGETS = ("all", "closure", "budget", "recursion", "ablation", "scan", "coverage", "export")
TINY = {
    "preset": "nlo",
    "replicas": 6,
    "outdir": "my results.v1",
    "figures": {"dpi": 40},
    "export": {"density": 0.25},
    "closure": {
        "replicas": 3,
        "unsmeared_replicas": 2,
        "truths": {"gaussian": {"width": 1}},
        "deformations": {"gaussian_wide": {"width": 1.15}},
    },
    "budget": {
        "replicas": 6,
        "paired_replicas": 2,
        "schedules": {"short": {"finetune_steps": 60}},
        "quadratures": {"reference": {"rule": "reference"}},
    },
    "recursion": {"replicas": 2, "rounds": 2, "tolerance": 1e-6},
    "ablation": {
        "replicas": 2,
        "variants": {
            "penalties": {"penalties": {"m2": 0.05, "curvature": 2e-4}, "label_loss": "log_mse"},
            "left": {"normalise": "left", "gates": "vector", "label_weights": "inverse_variance"},
        },
    },
    "scan": {"replicas": 2, "variants": {"shallow": {"widths": [64, 64]}}},
    "coverage": {
        "experiments": 2,
        "replicas": 6,
        "unsmeared_replicas": 2,
        "truths": {"wide": {"width": 1.1}},
    },
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("targets")
    write_config(folder, **TINY)
    snakemake(folder, *TARGETS, cores=2)
    return folder / TINY["outdir"]


def study(out, name):
    return json.loads((out / "studies" / f"{name}.json").read_text())


def test_afterwards_there_is_nothing_to_do(out):
    assert "Nothing to be done" in snakemake(out.parent, "-n", *TARGETS)


def test_the_report_shows_every_study_and_the_export_exists(out):
    page = (out / "report.html").read_text()
    for name in TARGETS[1:-1]:
        assert study(out, name)["title"] in page
    assert len(list((out / "figures").glob("*.pdf"))) >= 14
    assert (out / "figures" / "budget.pdf").exists()
    assert list((out / "export").rglob("*.neopdf.lz4"))


def test_closure(out):
    results = study(out, "closure")["results"]
    assert [row["truth"] for row in results["converged"]] == ["gaussian", "gaussian_wide"]
    assert all(row["relative_accuracy"] < 0.01 for row in results["converged"])
    assert results["converged"][0]["stage2_kernel"] < results["replicas"][0]["stage2_kernel"]
    residuals = pd.read_csv(out / "tables/closure.csv").query("case == 'gaussian-converged'")
    np.testing.assert_allclose(residuals["truth"], np.exp(-(residuals["k"] ** 2)) / np.pi, 1e-5)
    assert residuals.query("supported")["delta_acc"].abs().max() < 0.02


def test_budget(out):
    sizes = {row["source"]: row for row in study(out, "budget")["results"]["sources"]}
    of_s = {name: row["profile"] for name, row in sizes.items()}
    assert 0 < of_s["integration"] < 0.005 < of_s["experimental"] < 0.3
    parts = [of_s[name] for name in ("replica band", "integration", "accuracy", "precision")]
    assert of_s["total band"] == pytest.approx(np.linalg.norm(parts))
    assert 0.002 < of_s["accuracy"] < 0.1 and 0 < of_s["precision"] < 0.03
    # The u quark's own PDF is known to a few percent, so it changes this part little.
    assert 0 < abs(of_s["pdf"] - sizes["pdf"]["tmd_u"]) < 0.03
    for source, members, smeared in (("experimental", 1, True), ("pdf", 6, False)):
        replicas = kperp.load(out / "studies/budget" / source).replicas
        assert len(set(replicas["member"])) == members
        assert (replicas["normalisations"] != 1).any() == smeared
    of_profile, of_tmd = (pd.read_csv(out / f"tables/{n}.csv") for n in ("budget", "budget_tmd"))
    added = np.linalg.norm(of_profile[["integration", "accuracy", "precision"]], axis=1)
    up = kperp.load(out).collinear(2, of_profile["x"], of_profile["Q"]).mean(axis=0)
    for table, term in ((of_profile, added), (of_tmd.query("pid == 2"), added * up)):
        expected = table["mean"] + np.hypot(table["high"] - table["mean"], term)
        np.testing.assert_allclose(table["total_high"], expected, 1e-4, 1e-9)


def test_the_total_band_is_that_of_the_budget_and_is_shown_and_exported(out):
    table = pd.read_csv(out / "tables/budget.csv").query("supported")
    fit, where = kperp.load(out), table[["x", "k", "Q"]].to_numpy().T
    members = fit.total.profile(*where)
    moved = members - np.tile(fit.profile(*where), (len(members) // len(fit), 1))
    added = np.linalg.norm(table[["integration", "accuracy", "precision"]], axis=1)
    # The table takes the noise of three replicas out of the accuracy, and the members keep it.
    assert 0.8 < np.median(moved.std(axis=0, ddof=1) / added) < 2
    assert "total_low" in pd.read_csv(out / "tables/tmd.csv")
    assert "outlined total bands" in (out / "report.html").read_text()
    assert len(list((out / "export/tmdlib/kperp_total").glob("*.yaml"))) == len(members) + 1


def test_the_recursion_says_when_it_ran_out_of_rounds_and_stops_when_it_agrees(out):
    unmet = study(out, "recursion")
    assert [row["agreed"] for row in unmet["results"]["rounds"]] == [False, False]
    assert "do NOT agree" in unmet["verdict"][0]
    first, second = (row["chi2_per_point"] for row in unmet["results"]["rounds"])
    assert 0.4 < second < first < 0.9
    snakemake(out.parent, "recursion", "--config", "recursion={tolerance: 1, rounds: 3}")
    assert [row["agreed"] for row in study(out, "recursion")["results"]["rounds"]] == [True]
    assert not (out / "studies/recursion/round-3").exists()


def test_ablation(out):
    """Two replicas give each shift only to about half its size, so χ² tells the variants apart."""
    penalties, left = study(out, "ablation")["results"]["variants"]
    assert 0 < penalties["shift"] < 0.2 and left["shift"] > 0.05
    assert left["chi2_change"] > 2 * penalties["chi2_change"] > 0


def test_scan(out):
    results = study(out, "scan")["results"]
    assert [row["parameters"] for row in results["settings"]] == [41_985, 4545]
    assert 0 < results["spread"][0]["spread"] < 0.05


def test_coverage(out):
    levels = study(out, "coverage")["results"]["profile"]
    assert [(row["level"], row["experiments"]) for row in levels] == [(0, 1), (1, 2), (2, 2)]
    assert levels[1]["profile_coverage"] < levels[2]["profile_coverage"]
    assert levels[1]["profile_ratio"] > levels[2]["profile_ratio"]
    assert 0.3 < levels[2]["profile_coverage"] < 0.97
