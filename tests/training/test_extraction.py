"""Whole extractions in this process, from a user's table to `kperp.load`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0
from support import extract

from kperp.replicas.draws import Sampler
from kperp.resources import DATA
from kperp.studies.measures import Measure
from kperp.theory.point_kernels import kernel_arguments


def two_gaussians(x, k, Q):
    narrow, wide = 0.5 + 0 * x, 1.2 + 0.8 * x + 0.03 * Q
    return (np.exp(-(k**2) / narrow) / narrow + np.exp(-(k**2) / wide) / wide) / (2 * np.pi)


def hyperbolic(x, k, Q):
    scale = 0.45 + 0.01 * Q + 0 * x
    return 1 / np.cosh(k / scale / 1.6) ** 2 / (2 * np.pi * np.log(2) * (1.6 * scale) ** 2)


def convolved(profile, qT, x1, x2, Q):
    """Through the Hankel transform, which the product never uses."""
    k, b = np.linspace(0, 14, 2801), np.linspace(0, 16, 1601)
    bessel = 2 * np.pi * k * j0(b[:, None] * k) * (k[1] - k[0])
    left, right = (profile(x[:, None], k, Q[:, None]) @ bessel.T for x in (x1, x2))
    return np.trapezoid(b * j0(qT[:, None] * b) * left * right, b) / (2 * np.pi)


@pytest.mark.parametrize(
    "profile", [two_gaussians, pytest.param(hyperbolic, marks=pytest.mark.slow)]
)
def test_a_precise_noiseless_table_comes_back_within_two_percent(tmp_path, paper_inputs, profile):
    points = paper_inputs.points
    table = points[["qT", "Q_low", "Q_high", "sqrt_s", "y"]].assign(
        value=paper_inputs.factors[0] * convolved(profile, *kernel_arguments(points)),
        error=points["sigma"] / 50,
    )
    table.to_csv(tmp_path / "mine.csv", index=False)
    datasets = [{"name": "mine", "file": tmp_path / "mine.csv"}]
    fit = extract(outdir=tmp_path, datasets=datasets, fluctuate=False, replicas=3)
    measure = Measure(fit)
    truth = profile(*measure.where)
    found = fit.profile(*measure.where).mean(axis=0)
    assert measure.norm(found - truth) < 0.02 * measure.norm(truth)


@pytest.mark.slow
def test_points_beyond_the_cut_change_no_trained_weight(tmp_path):
    datasets = []
    for name in ("E288_200", "E288_300", "E288_400", "E605"):
        table = pd.read_csv(DATA / f"{name}.csv", comment="#")
        beyond = table["qT"] > 0.1 * (table["Q_low"] + table["Q_high"]) + 1e-6
        table.loc[beyond, ["value", "error"]] *= [3.0, 0.1]
        table.drop(table.index[beyond][::3]).to_csv(tmp_path / f"{name}.csv", index=False)
        datasets.append({"name": name, "file": tmp_path / f"{name}.csv"})
    real = extract(preset="nlo", replicas=2, outdir=tmp_path / "real")
    changed = extract(preset="nlo", replicas=2, outdir=tmp_path / "changed", datasets=datasets)
    np.testing.assert_array_equal(changed.replicas["weights"], real.replicas["weights"])
    np.testing.assert_array_equal(changed.stage1["mean"], real.stage1["mean"])
    assert changed.summary["chi2_per_point"] == pytest.approx(real.summary["chi2_per_point"])
    assert (
        changed.summary["chi2_per_point_beyond_cut"]
        > 10 * real.summary["chi2_per_point_beyond_cut"]
    )


@pytest.mark.slow
def test_a_diverged_replica_is_counted_and_left_out(tmp_path, monkeypatch, small_fit):
    draw = Sampler.replica

    def spoiled(self, number):
        replica = draw(self, number)
        changes = {2: {"value": replica.value * np.nan}, 3: {"factor": -replica.factor}}
        return replace(replica, **changes.get(number, {}))

    monkeypatch.setattr(Sampler, "replica", spoiled)
    fit = extract(replicas=4, outdir=tmp_path)
    reasons = {entry["replica"]: entry["reason"] for entry in fit.summary["set_aside"]}
    assert "diverged" in reasons[2] and "luminosity" in reasons[3]
    assert (fit.summary["replicas"], fit.summary["replicas_set_aside"]) == (2, 2)
    np.testing.assert_array_equal(fit.replicas["weights"], small_fit.replicas["weights"][[0, 3]])


@pytest.mark.slow
def test_one_panel_is_enough(tmp_path):
    table = pd.read_csv(DATA / "E288_400.csv", comment="#")
    table[table["Q_low"] == 7].to_csv(tmp_path / "one.csv", index=False)
    datasets = [{"name": "one", "file": tmp_path / "one.csv", "norm": 0.25}]
    fit = extract(preset="nlo", replicas=2, outdir=tmp_path, datasets=datasets)
    assert fit.summary["points"] == 7
    assert fit.summary["chi2_per_point"] < 3
    assert list(fit.supported([0.27, 0.4], 0.5, 7.5)) == [True, False]


@pytest.mark.slow
def test_a_hessian_set_fits_the_real_data(tmp_path, pdfsets):
    fit = extract(preset="nlo", replicas=8, outdir=tmp_path, pdf=str(pdfsets / "CT18NNLO"))
    assert fit.summary["chi2_per_point"] < 1.2
    assert len(set(fit.replicas["member"])) == 8
