"""A small fit of pseudo-data on nuclei, a compound and the pion, whose sets have error members."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from derivatives import check_compiled, check_derivatives
from export.test_grids import coarse
from numpy.testing import assert_allclose
from rebuild_evolved import rebuilt_misses, rule
from scipy.special import j0
from support import extract

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.predict import predict
from kperp.config.datasets import Dataset
from kperp.config.run import Config
from kperp.config.training import Shape, Truth
from kperp.errors import KperpError
from kperp.figures import nuclei, pion
from kperp.inputs import build_inputs
from kperp.pdf.nuclear import NuclearRatios
from kperp.replicas.source import make_sampler
from kperp.report.markup import latex
from kperp.report.statement import statement
from kperp.studies import budget_by_variation, closure_by_tmd, coverage
from kperp.studies.lattice import other_lattices, rms
from kperp.studies.variations import Variation
from kperp.theory.nucleus import distribution as of_nuclei
from kperp.theory.pion import distribution as of_pion

pytestmark = pytest.mark.slow

TRUTH = {"width": 0.4, "kernel": 0.1, "broadening": 0.05, "pion": {"width": 0.8}}
HEADER = "qT_low,qT_high,Q_low,Q_high,sqrt_s,x2_low,x2_high,beam,target,observable"
# The errors are so large that this set only has to be predicted.
AMMONIA = f"""{HEADER},value,error
0,0.5,4.3,8.5,18.9,0.1,0.3,pi+,NH3,dsigma_dqT,20,50
0.5,1,4.3,8.5,18.9,0.1,0.3,pi+,NH3,dsigma_dqT,40,50
"""


def with_members(load, spread):
    """The loader of a built-in set, with six members that tilt it in x."""

    def loaded(*arguments):
        table = load(*arguments)
        tilts = spread * np.array([0, -1.5, -1, -0.3, 0.3, 1, 1.5])[:, None, None, None]
        return replace(table, values=table.values * np.exp(tilts * (1 - table.x[:, None])))

    return loaded


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hadrons")
    (folder / "ammonia.csv").write_text(AMMONIA)
    ammonia = {"name": "ammonia", "file": str(folder / "ammonia.csv")}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(of_nuclei, "load_ratios", with_members(of_nuclei.load_ratios, 0.02))
        patch.setattr(of_pion, "load_pion", with_members(of_pion.load_pion, 0.1))
        return extract(
            preset="hadrons",
            outdir=folder / "results",
            replicas=2,
            pseudo={"truth": TRUTH, "error_scale": 0.1, "ensemble": 2},
            datasets=["E605", "E772_ratios", "E615", ammonia],
            theory={"pdf_eigenvectors": 10},
            stage2={"polish_steps": 25},
            bands={"x": [0.2, 0.4], "Q": [5, 10], "k_points": 11},
        )


def test_cross_sections_rebuilt_from_each_hadrons_tmds_are_the_fits(fit, shared):
    points = fit.points[fit.points["fitted"]]
    chosen = points[points["panel"].isin(points.groupby("dataset")["panel"].last())]
    assert set(chosen["target"]) == {"Cu", "Ca", "W", "NH3"}
    assert rebuilt_misses(fit, shared, chosen).abs().max() < 0.01


def test_predictions_are_what_training_fitted(fit):
    points = fit.points[fit.points["fitted"]]
    of_sets = fit.replicas["shifts"][:, len(fit.inputs.measurements.names) :]
    members = {name: shifted.members for name, shifted in fit.shifted.items()}
    trained = fit.inputs.theory.factor(members) * fit.replicas["kernel"]
    trained *= np.exp(of_sets @ fit.inputs.collinear_basis.T)
    assert_allclose(fit.theory.predict(fit), trained[:, points.index], rtol=0.02)


def test_the_members_of_every_set_enter_the_replicas(fit):
    assert {"nuclear 1", "pion PDF 1"} <= set(fit.inputs.nuisance_names)
    for name in ("nuclear", "pion"):
        assert len(set(fit.shifted[name].members) - {0}) == 2
        assert fit.shifted[name].shifts.any()


def test_a_nucleus_is_the_proton_times_its_ratio_and_its_broadening(fit):
    x, b, Q, z = 0.15, np.array([0.3, 1.0, 3.0]), 6.0, 82 / 208
    b0, mu0 = 2 * np.exp(-np.euler_gamma), 1.65
    mu_b = np.sqrt(mu0**2 + (1 - mu0**2 / Q**2) * b0**2 / (b**2 + b0**2 / Q**2))
    R = NuclearRatios(fit.shifted["nuclear"].as_table()).ratio(208, -2, x, mu_b)
    a = fit.parameters["broadening.a"].to_numpy()[:, None]
    free = z * fit.tmd_b(-2, x, b, Q) + (1 - z) * fit.tmd_b(-1, x, b, Q)
    expected = R * free * np.exp(-a * (208 ** (1 / 3) - 1) * b**2 / 4)
    assert_allclose(fit.tmd_b(-2, x, b, Q, hadron="Pb"), expected, rtol=1e-3)
    assert_allclose(fit.broadening([1, 2, 27]), a * [0, 0, 2], rtol=1e-6)


@pytest.mark.parametrize("hadron", ["NH3", "pi+"])
def test_the_tmd_is_the_transform_of_the_one_in_b(fit, hadron):
    (b, db), k = rule(np.r_[0, np.geomspace(0.005, 20, 100)], 4), np.array([0, 0.5, 1.2])
    in_b = fit.tmd_b(1, 0.3, b, 6.0, hadron=hadron)
    expected = in_b @ (db * b * j0(k[:, None] * b)).T / (2 * np.pi)
    assert_allclose(fit.tmd(1, 0.3, k, 6.0, hadron=hadron), expected, atol=2e-3 * expected.max())


def test_isospin_and_charge_conjugation(fit):
    where = 0.3, np.array([0.2, 1.0]), 6.0
    assert_allclose(fit.tmd(2, *where, hadron="n"), fit.tmd(1, *where))
    assert_allclose(fit.tmd(2, *where, hadron="D"), (fit.tmd(1, *where) + fit.tmd(2, *where)) / 2)
    assert_allclose(fit.tmd(2, *where, hadron="pi+"), fit.tmd(-2, *where, hadron="pi-"))
    valence, sea = (fit.collinear(pid, 0.5, 6.0, hadron="pi+") for pid in (2, -2))
    assert (valence > 10 * sea).all()
    assert_allclose(valence, fit.collinear(-2, 0.5, 6.0, hadron="pi-"))


def test_each_hadron_has_its_own_support(fit):
    assert fit.supported([0.4, 0.05], 0.5, 6.0, hadron="pi-").tolist() == [True, False]
    # The beam of E605 reaches x = 0.45, but its nuclei do not.
    assert fit.supported(0.45, 0.5, 17.0) and not fit.supported(0.45, 0.5, 17.0, hadron="W")


def test_the_pions_profile_is_held_below_its_data(fit):
    lowest, low, probed = fit.profile([1e-3, 0.05, 0.3], 0, 6.0, hadron="pi-").T
    assert_allclose(lowest, low)
    assert (np.abs(probed / low - 1) > 1e-3).all()


def drawn(axes, gid):
    [line] = [line for line in axes.lines if line.get_gid() == gid]
    return line.get_xydata().T


def test_the_figures_show_the_broadening_the_pion_and_every_ratio(fit):
    A, added = drawn(nuclei.broadening(fit).figure.axes[0], "broadening")
    assert_allclose(added, fit.parameters["broadening.a"].mean() * (np.cbrt(A) - 1), rtol=1e-5)
    widths = pion.pion(fit).figure.axes[2]
    for hadron, valence in (("pi-", -2), ("proton", 2)):
        x, width = drawn(widths, f"width {hadron}")
        at_b_2 = fit.profile_b(x, 2.0, 6.0, valence, hadron=hadron)
        assert_allclose(width, -np.log(at_b_2).mean(axis=0), rtol=1e-5)
    titles = [axes.get_title() for axes in nuclei.ratios(fit).figure.axes]
    assert [title.split()[1] for title in titles] == ["C/D,", "Ca/D,", "Fe/D,", "W/D,"]


def test_the_statement_for_a_paper_cites_the_sets_and_is_all_in_latex(fit):
    phrases = statement(fit, fit.config, None)
    cited = " ".join(source for phrase in phrases for source in phrase.citations)
    assert "arXiv:2112.12462" in cited and "arXiv:2002.02902" in cited
    assert "U+" not in latex(" ".join(phrase.text for phrase in phrases))


def test_the_derivatives_of_ratios_and_pions_are_the_automatic_ones(fit):
    check_derivatives(fit.inputs, fit.stage2, [make_sampler(fit.config, fit.inputs).replica(1)])


@pytest.mark.slow
def test_their_steps_compile_for_a_gpu(fit):
    check_compiled(fit.inputs, fit.stage2, [make_sampler(fit.config, fit.inputs).replica(1)])


def test_a_truths_kernels_are_the_cross_sections_of_its_broadening_and_pion(fit):
    lowest = fit.theory.points.groupby("dataset").head(1)
    truth, theory = Truth(width=0.4, kernel=0.1), fit.theory.at(lowest.index.to_numpy())
    plain = theory.true_kernels(truth)
    lowest = theory.points
    for change, moved in (
        ({"broadening": 0.5}, lowest.index),
        ({"pion": Shape(width=0.5)}, lowest.query("beam != 'proton'").index),
    ):
        ratio = theory.true_kernels(truth.model_copy(update=change)) / plain
        assert (ratio[moved] < 0.99).all()
        assert_allclose(ratio[lowest.index.difference(moved)], 1)
    # A Gaussian truth on a nucleus is a Gaussian truth of a greater width.
    where, collinear = (np.array(0.3), np.array([0, 1.0]), np.array(6.0)), theory.members({})
    broadened, wider = (
        fit.distribution("Al").true_tmds(each, collinear, [2], where)
        for each in (Truth(width=0.4, broadening=0.05), Truth(width=0.5))
    )
    assert_allclose(broadened, wider, rtol=1e-9)


def test_the_studies_judge_one_nucleus_and_one_pion(fit):
    subjects = {key: lattice.subject for key, lattice in other_lattices(fit).items()}
    assert subjects == {"tmd_Cu": "u and ubar in Cu", "tmd_pi-": "ubar in pi-"}


def test_closure_finds_the_broadening_and_the_pion(fit, monkeypatch):
    cases = {"mine-converged": fit, "mine-replicas": fit}
    monkeypatch.setattr(closure_by_tmd, "load_cases", lambda *_: cases)
    outcome = closure_by_tmd.closure(fit.config)
    [row] = outcome.tables["replicas"].rows
    assert row["broadening"] == pytest.approx(TRUTH["broadening"], abs=0.01)
    assert "where the truth has 0.05; the TMD of u and ubar in Cu" in outcome.verdict[-1]
    # The pion's own truth is much nearer than the proton's, with half its width, would be.
    lattice = other_lattices(fit)["tmd_pi-"]
    of_proton = fit.distribution("pi-").true_tmds(
        Truth(**TRUTH | {"pion": None}), fit.theory.members({}), [-2], lattice.where
    )
    assert row["tmd_pi-"] < rms(lattice.relative(of_proton - lattice.truth(fit), of_proton)) / 2


def test_coverage_scores_the_broadening_and_each_kind_of_hadron(fit, monkeypatch):
    monkeypatch.setattr(coverage, "load_cases", lambda *_: {"mine-level2": fit})
    rows = {name: table.rows[0] for name, table in coverage.coverage(fit.config).tables.items()}
    low, high = np.sort(fit.broadening(8))
    assert rows["broadening"]["broadening_coverage"] == (low <= TRUTH["broadening"] <= high)
    for key, lattice in other_lattices(fit).items():
        (first, second), truth = lattice.tmds(fit), lattice.truth(fit)
        between = (first - truth) * (second - truth) <= 0
        assert rows[key][f"{key}_coverage"] == pytest.approx(between.mean())


def test_the_budget_sizes_each_hadron_though_a_run_lacks_it(fit, monkeypatch):
    """One run has a greater broadening, and one has fitted neither nuclei nor pions."""
    alike = fit.part(np.array([0, 0]))
    more = alike.weights | {"broadening": alike.weights["broadening"] + 0.2}
    less = {name: alike.weights[name] for name in ("proton", "collins_soper")}
    cases = {
        "base": alike,
        "nuclear-more": Ensemble(fit.config, fit.theory, more, alike.shifted),
        "data-E615": Ensemble(fit.config, fit.theory, less, alike.shifted),
    }
    for case in cases.values():
        case.summary = fit.summary
    plan = {"nuclear-more": Variation("nuclear", {}), "data-E615": Variation("data", {}, ("E615",))}
    monkeypatch.setattr(budget_by_variation, "load_cases", lambda *_: cases)
    monkeypatch.setattr(budget_by_variation, "variations", lambda _: plan)
    monkeypatch.setattr(budget_by_variation, "current_fit", lambda _: fit)
    monkeypatch.setattr(budget_by_variation, "write_total", lambda *_: None)
    tables = budget_by_variation.budget(fit.config).tables
    nuclear, data, *_ = tables["sources"].rows
    assert nuclear["broadening"] == pytest.approx(0.02)
    assert nuclear["tmd_Cu"] > 0.01 and nuclear["tmd"] == nuclear["tmd_pi-"] == 0
    assert data["broadening"] == data["tmd_Cu"] == data["tmd_pi-"] == 0
    assert "left_out" not in tables


def test_the_hadrons_that_are_asked_for_get_grids(fit, tmp_path):
    ranges = {"x_range": [0.1, 0.5], "Q_range": [6, 10]}
    sets = coarse(fit, tmp_path, formats=["tmdlib"], hadrons=["lead", "pi+"], **ranges) / "tmdlib"
    assert {path.name for path in sets.glob("[!.]*")} == {"kperp_Pb", "kperp_pi+"}
    for hadron, particle in (("Pb", 1000822080), ("pi+", 211)):
        name = f"kperp_{hadron}"
        assert yaml.safe_load((sets / name / f"{name}.info").read_text())["Particle"] == particle
        grid = yaml.safe_load((sets / name / f"{name}_0002.yaml").read_text())
        x, Q, ratios = grid["xg"][1], grid["Qg"][1], np.array(grid["qToQg"][:3])
        expected = x * fit.tmd(2, x, ratios * Q, Q, hadron=hadron)[1]
        assert np.array(grid["TMDs"][2][1][1][:3], float) == pytest.approx(expected, rel=2e-3)
    with pytest.raises(KperpError, match=r"export\.hadrons: .*'kaon'"):
        coarse(fit, tmp_path, hadrons=["kaon"])


def test_other_nuclei_and_colliders_are_predicted(fit, tmp_path):
    rows = pd.DataFrame({"y_low": [0, -1.93], "y_high": [1.93, 0]}).assign(
        qT_low=0, qT_high=2.5, Q_low=60, Q_high=120, sqrt_s=8160, observable="ratio"
    )
    rows.assign(target="Pb", reference="p").to_csv(tmp_path / "lead.csv", index=False)
    table = predict(fit, Dataset(name="lead", file=str(tmp_path / "lead.csv"))).table
    forward, backward = table["central"]
    assert 0.6 < forward < backward < 1.1  # the forward side has the nucleus's shadowed small x
    assert not table["supported"].any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.tmd(2, 0.3, 1, 6, hadron="U"), "covers 9 ≤ A ≤ 208, and not A = 238"),
        (lambda fit: fit.tmd(2, 0.3, 1, 6, hadron="kaon"), "no TMDs for the hadron 'kaon'.*'pi-'"),
        (lambda fit: fit.profile(0.3, 1, 6, hadron="W"), "no profile of its own"),
        (lambda fit: fit.broadening(0), "at least 1"),
    ],
)
def test_what_the_fit_cannot_give_is_refused(fit, call, message):
    with pytest.raises(KperpError, match=message):
        call(fit)


def test_a_fit_without_nuclei_or_pions_names_the_remedy(global_fit):
    for hadron in ("Pb", "pi-"):
        with pytest.raises(KperpError, match="preset: hadrons"):
            global_fit.tmd(2, 0.3, 1, 6, hadron=hadron)
    with pytest.raises(KperpError, match="preset: hadrons"):
        predict(global_fit, Dataset.model_validate("E615"))
    with pytest.raises(KperpError, match="preset: hadrons"):
        global_fit.broadening(184)
    ratios = predict(global_fit, Dataset.model_validate("E772_ratios"))
    assert "by isospin alone" in " ".join(ratios.summary["warnings"])
    assert_allclose(ratios.table.query("target == 'C' and qT < 2")["central"], 1)


def test_a_table_of_ratios_and_cross_sections_is_refused(tmp_path):
    lines = [
        "0,0.5,4,9,38.8,0.1,0.3,proton,W,ratio,D",
        "0,0.5,4,9,38.8,0.1,0.3,proton,C,dsigma_dqT,",
    ]
    text = "\n".join([f"{HEADER},reference,value,error", *(f"{line},1,0.1" for line in lines)])
    (tmp_path / "mixed.csv").write_text(text)
    dataset = {"name": "mixed", "file": str(tmp_path / "mixed.csv")}
    with pytest.raises(KperpError, match="a table of its own"):
        build_inputs(Config(preset="hadrons", datasets=[dataset]))
