"""A small fit of HERMES and COMPASS with some Drell-Yan data, and what users take from it."""

import numpy as np
import pandas as pd
import pytest
import yaml
from derivatives import check_compiled, check_derivatives
from export.test_grids import coarse
from rebuild_sidis import rebuilt_multiplicities
from scipy.special import j0
from support import ROOT, extract

import kperp
from kperp.analysis.verdict import verdict
from kperp.config.datasets import Dataset
from kperp.config.run import Config
from kperp.inputs import build_inputs
from kperp.numerics.b_grid import B_MAX, fade
from kperp.numerics.quadrature import gauss
from kperp.pdf.fragmentation import of_species
from kperp.pdf.shifts import ShiftedPdf
from kperp.replicas.source import make_sampler
from kperp.studies.impact.planned import Planned
from kperp.theory.replicas import Replicas

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    return extract(
        preset="sidis",
        outdir=tmp_path_factory.mktemp("sidis") / "fit",
        datasets=["E288_400", "CMS_8TeV", "HERMES", "COMPASS"],
        cuts={"sidis_z": [0.3, 0.6]},
        replicas=2,
        bands={"x": [0.2], "Q": [5]},
    )


def test_the_multiplicities_are_described_and_the_verdict_names_omega(fit):
    for name in ("HERMES", "COMPASS"):
        assert fit.summary["datasets"][name]["chi2_per_point"] < 0.8
    text = verdict(fit.config, fit.summary)
    assert "ω is a prescription" in text and "no sign of a good theory" in text
    assert {"omega", "omega, slope in z", "FF 1"} < fit.summary["nuisances"].keys()


def test_separate_code_rebuilds_them_from_the_tmds(fit):
    points = fit.points[fit.points["fitted"] & (fit.points["process"] == "multiplicities")]
    panels = points.drop_duplicates(["target", "hadron"], keep="last")["panel"]
    for _, panel in points[points["panel"].isin(panels[::2])].groupby("panel"):
        fitted = fit.replicas["cross_section"][:, panel.index]
        np.testing.assert_allclose(rebuilt_multiplicities(fit, panel), fitted, rtol=0.02)


def test_each_replica_predicts_what_it_was_trained_to(fit):
    rows = fit.points["fitted"] & fit.points["dataset"].isin(["HERMES", "COMPASS"])
    predicted = fit.inputs.theory.at(rows.to_numpy()).predict(fit)
    np.testing.assert_allclose(predicted, fit.replicas["cross_section"][:, rows], rtol=0.02)


def test_the_shifts_reach_the_predictions_of_members_far_from_the_rest(fit):
    inputs = build_inputs(Config(preset="sidis", datasets=["HERMES"]))
    theory, nuisances = inputs.fitted_theory, inputs.collinear_nuisances
    # A few of JAM20's members have ten times the usual FF of the gluon into kaons.
    gluon = of_species(theory.collinear["fragmentation"], "kaon", 1).xf(21, 0.7, 2.5)
    members = {"pdf": np.array([1, 2]), "fragmentation": np.full(2, gluon.argmax())}
    drawn = {name: ShiftedPdf.unshifted(theory.collinear[name], of) for name, of in members.items()}
    central = {name: ShiftedPdf.unshifted(of.table, 0 * of.members) for name, of in drawn.items()}

    def replicas(shifted):
        return Replicas(theory, fit.stage2, fit.weights, shifted)

    values = np.outer([2.0, -2.0], np.array(nuisances.names) == "FF 1")
    trained = theory.factor(members) * np.exp(values @ nuisances.basis(theory).T)
    moved = replicas(nuisances.carried(replicas(drawn), values))
    ratios = theory.predict(moved) / theory.predict(replicas(central))
    np.testing.assert_allclose(ratios, trained / theory.factors[0], rtol=0.04)


def test_the_ffs_in_momentum_are_the_transform_of_those_in_b(fit):
    z, P, (b, db) = 0.4, np.array([0, 0.2, 0.5]), gauss(0, B_MAX, 200)
    in_b = fit.fragmentation_b(2, z, b, 3, "h-")
    expected = in_b @ (b * db * fade(b) * j0(np.outer(P / z, b))).T / (2 * np.pi)
    np.testing.assert_allclose(fit.fragmentation(2, z, P, 3, "h-"), expected, rtol=2e-3)
    conjugate = fit.fragmentation(-2, z, P, 3, hadron="pi-")
    np.testing.assert_allclose(fit.fragmentation(2, z, P, 3), conjugate)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2, 0.05, 0.2, 3), "z = 0.05 is outside the evolved TMD, which covers 0.1 ≤ z"),
        ((2, 0.4, 0.2, 1.2), "Q = 1.2 is outside"),
        ((2, 0.4, 0.2, 3, "p"), "no fragmentation functions into 'p'"),
        ((21, 0.4, 0.2, 3), "no TMD for pid 21"),
    ],
)
def test_nothing_is_extrapolated(fit, arguments, message):
    with pytest.raises(kperp.KperpError, match=message):
        fit.fragmentation(*arguments)


@pytest.mark.parametrize("name", ["jlab", "eic"])
def test_the_documented_tables_are_predicted_with_a_word_on_omega(fit, name):
    table = ROOT / "docs" / "sidis" / f"{name}.csv"
    prediction = fit.predict(table)
    assert len(prediction.table) == len(pd.read_csv(table, comment="#"))
    assert (prediction.replicas > 0).all()
    assert any("ω is a prescription" in warning for warning in prediction.summary["warnings"])


def test_a_planned_table_shares_the_nuisances_of_omega(fit):
    table = ROOT / "docs" / "sidis" / "eic.csv"
    planned = Planned.of(fit, Dataset(name="eic", file=table))
    measured, rows = planned.inputs.measurements, planned.inputs.points["process"]
    effect = (measured.pattern * measured.sizes)[:, measured.names.index("omega")]
    np.testing.assert_array_equal(effect, rows == "multiplicities")


def test_a_grid_holds_the_ffs_against_the_momentum_over_z(fit, tmp_path):
    folder = coarse(fit, tmp_path, formats=["tmdlib"], hadrons=["FF_K+"]) / "tmdlib/kperp_FF_K+"
    grid = yaml.safe_load((folder / "kperp_FF_K+_0001.yaml").read_text())
    z, Q, ratios = grid["xg"][-2], grid["Qg"][1], np.array(grid["qToQg"][:3])
    expected = z * fit.fragmentation(2, z, z * ratios * Q, Q, "K+")[0]
    assert np.array(grid["TMDs"][2][1][-2][:3], float) == pytest.approx(expected, rel=2e-3)


def test_the_figures_show_the_ffs_and_each_bin_of_z(fit):
    from kperp.figures.cross_sections import cross_sections
    from kperp.figures.fragmentation import fragmentation

    assert "no factor ω" in fragmentation(fit).caption
    figure = cross_sections(fit, "HERMES", ["HERMES"]).figure
    curves = [line for line in figure.axes[0].lines if line.get_gid() == "fit"]
    assert len(figure.axes) == 2 * 16 and len({line.get_color() for line in curves}) == 3


def test_the_steps_have_the_automatic_derivatives_and_compile_for_a_gpu(fit):
    replicas = [make_sampler(fit.config, fit.inputs).replica(1)]
    check_derivatives(fit.inputs, fit.stage2, replicas)
    check_compiled(fit.inputs, fit.stage2, replicas)
