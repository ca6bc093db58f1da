"""The summary's account of the nuisances, the PDFs and the flavours."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from kperp.analysis.summary import summarise
from kperp.analysis.verdict import remarks, verdict
from kperp.config.run import Config
from kperp.inputs import Inputs, build_inputs
from kperp.io import store


def summary_of(fit, inputs=None):
    """The summary that this fit's kernels get on `inputs`, which have the same points."""
    inputs, theory = inputs or fit.inputs, fit.points["unshifted"].to_numpy()
    minimum = inputs.measurements.profile(theory, inputs.collinear_basis, inputs.fitted)
    flags = dict.fromkeys(["at_step_limit", "gpu_unused"], np.zeros(1))
    return summarise(fit, inputs, minimum, theory, flags | fit.replicas, fit.bands, {})


def test_a_shared_normalisation_is_paid_for_once_and_has_each_sets_size(small_fit, tmp_path):
    shared = [{"name": name, "norm_source": "beam"} for name in ("E288_400", "E605")]
    config = Config(datasets=["E288_200", "E288_300", *shared])
    with store.creating(tmp_path / "inputs.h5", {}) as file:
        build_inputs(config).to_group(file)
        inputs = Inputs.from_group(file, config.theory)
    assert inputs.hashes["fitted_points"] != small_fit.inputs.hashes["fitted_points"]
    summary = summary_of(small_fit, inputs)
    shifts = {name: nuisance["shift"] for name, nuisance in summary["nuisances"].items()}
    assert "norm E605" not in shifts and abs(beam := shifts["shared source beam"]) > 0.05
    assert summary["datasets"]["E288_400"]["normalisation"] == pytest.approx(np.exp(0.25 * beam))
    assert summary["datasets"]["E605"]["normalisation"] == pytest.approx(np.exp(0.15 * beam))
    of_sets = sum(
        entry["points"] * entry["chi2_per_point"] for entry in summary["datasets"].values()
    )
    of_pdfs = sum(shift**2 for name, shift in shifts.items() if name.startswith("PDF"))
    assert of_sets + of_pdfs + beam**2 == pytest.approx(189 * summary["chi2_per_point"])


def test_the_held_chi2_profiles_only_the_normalisations(small_fit):
    def least_chi2(rows):
        def chi2(shift):
            theory = rows["unshifted"] * np.exp(rows["norm"] * shift)
            return (((rows["value"] - theory) / rows["sigma"]) ** 2).sum() + shift**2

        return minimize_scalar(chi2).fun

    expected = sum(
        least_chi2(rows) for _, rows in small_fit.points.query("fitted").groupby("dataset")
    )
    held = small_fit.summary["pdf_moves"]["chi2_per_point_held"]
    assert held == pytest.approx(expected / 189) and held > small_fit.summary["chi2_per_point"]


def test_the_verdict_names_the_hard_factor_and_the_largest_move(small_fit):
    text = verdict(small_fit.config.model_copy(update={"outdir": small_fit.outdir}))
    moves = small_fit.summary["pdf_moves"]
    largest = max(moves["largest"], key=lambda move: abs(move["ratio"] - 1))
    assert "hard factor H = 2 " in text and "no refit" in text
    assert f"take {largest['flavour']} to {largest['ratio']:.2f} at" in text
    assert f"central member, χ²/N = {moves['chi2_per_point_held']:.2f}" in text


def test_nothing_is_said_of_a_computed_hard_factor_or_of_fixed_pdfs(small_fit):
    settings = small_fit.config.theory.model_copy(
        update={"hard_factor": "nlo", "pdf_eigenvectors": 0}
    )
    inputs = Inputs(replace(small_fit.inputs.theory, settings=settings), [])
    assert remarks(summary_of(small_fit, inputs)) == []


def test_the_unconstrained_mass_is_that_of_the_worst_flavour(small_fit):
    fit, k = copy.copy(small_fit), small_fit.bands["k"]
    flat = np.ones_like(fit.bands["profile"]["mean"])
    fit.bands = fit.bands | {"by_flavour": {"u": fit.bands, "dbar": {"profile": {"mean": flat}}}}
    summary = summary_of(fit)
    worst = summary["unconstrained_mass"]["beyond_cut"]
    assert worst["flavour"] == "dbar" and any("dbar profile" in w for w in summary["warnings"])
    assert worst["fraction"] == pytest.approx(1 - (worst["k"] / k[-1]) ** 2, abs=1e-3)
