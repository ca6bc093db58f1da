"""A second Process with a second Distribution needs no change to the package.

The toy measures a proton's u quark against a "blob", whose TMD is the proton's perturbative part
with a profile of its own. Its table has columns that Drell-Yan does not know.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0
from support import extract

import kperp
from kperp.analysis.predict import predict
from kperp.config.datasets import Dataset
from kperp.data.columns import BOOKKEEPING, IDENTITY, MEASUREMENT, Column, Use
from kperp.models.film import FilmNetwork
from kperp.numerics.b_grid import from_b_grid
from kperp.numerics.quadrature import gauss
from kperp.theory import distribution, process
from kperp.theory.distribution import PDF, PROTON
from kperp.theory.process import PanelAxes, Tables
from kperp.theory.proton.evolved import EvolvedProton
from kperp.theory.tabulated_process import TabulatedProcess

TRUTH = {"width": 0.4, "kernel": 0.1}
BLOB_WIDTH = 0.9  # GeV², where the proton has 0.4
X, SCALE, GAIN = 0.3, 6.0, 1.1


def define_the_toy():
    class Blob(EvolvedProton):
        particle, profile_model = 9999, "blob"

        @classmethod
        def named(cls, name, settings):
            return (
                cls(name, settings.model_copy(update={"flavours": False}))
                if name == "blob"
                else None
            )

        def models(self, settings):
            return super().models(settings) | {
                "blob": FilmNetwork(settings, len(self.domain.labels))
            }

        def true_factor(self, truth, label, x, Q, b):
            wider = truth.model_copy(update={"width": BLOB_WIDTH})
            return super().true_factor(wider, label, x, Q, b)

    class Toy(TabulatedProcess, name="toy"):
        """T = x u(x) · exp(0.1 η) · ∫ db b J0(b·kick) N_proton(x, b) N_blob(fraction, b) / 2π."""

        title = "toy"
        of_panel = Use.KINEMATIC | Use.REQUIRED | Use.PANEL
        columns = (
            *IDENTITY,
            Column("kick", Use.KINEMATIC | Use.REQUIRED, "GeV"),
            Column("fraction", of_panel),
            Column("scale", of_panel, "GeV"),
            *(Column("qT"), Column("Q")),
            *MEASUREMENT,
            *BOOKKEEPING,
        )

        def kinematics(self, table, dataset):
            rows = super().kinematics(table, dataset)
            return rows.assign(qT=rows["kick"], Q=rows["scale"])

        def legs(self, points):
            return np.full(len(points), PROTON), np.full(len(points), "blob")

        def probes(self, points):
            common = pd.DataFrame({"Q_low": points.Q - 1, "Q_high": points.Q + 1, "k": points.qT})
            return tuple(common.assign(x=x, x_near=x) for x in (X, points["fraction"]))

        def axes(self, panel, cuts):
            kick, cut = panel["kick"].to_numpy(), cuts.qT_over_Q * SCALE
            return PanelAxes(kick, np.array([kick, kick]), cut, "kick", "rate", True, ("", "a toy"))

        def nuisances(self, points):
            return {"toy gain": np.full(len(points), 0.1)}

        def tabulate(self, points, collinear):
            b, db = gauss(0, 12, 200)
            weights = (b * db * j0(np.outer(points["kick"], b))) @ from_b_grid(b) / (2 * np.pi)
            terms = np.c_[
                points.Q, X + 0 * points.Q, points["fraction"], np.zeros((len(points), 2))
            ]
            arrays = {"weights": weights[:, None], "terms": terms[:, None]}
            return Tables({PDF: collinear[PDF].xf(2, X, points["Q"])}, arrays)


@pytest.fixture(scope="module")
def toy():
    """The toy's classes, which are forgotten again after these tests."""
    processes, distributions = dict(process.PROCESSES), list(distribution.DISTRIBUTIONS)
    define_the_toy()
    yield
    process.PROCESSES.clear()
    process.PROCESSES.update(processes)
    distribution.DISTRIBUTIONS[:] = distributions


def true_rate(pdf, kick):
    """The toy's formula in the truth, by a plain sum."""
    b = np.linspace(0, 12, 4001)
    damping = 2 * np.log(SCALE / 2) * 0.1 * b**2 / np.sqrt(1 + b**2 / 9)
    integrand = b * j0(np.outer(kick, b)) * np.exp(-(0.4 + BLOB_WIDTH) * b**2 / 4 - damping)
    return pdf.xf(2, X, SCALE)[0] * np.trapezoid(integrand, b) / (2 * np.pi)


def table(path, kick, value):
    columns = {"Kick [GeV]": kick, "fraction": 0.4, "scale": SCALE, "value": value}
    pd.DataFrame(columns | {"error": 0.1 * value}).to_csv(path, index=False)
    return {"name": path.stem, "file": path}


@pytest.fixture(scope="module")
def fit(toy, tmp_path_factory, paper_inputs):
    folder, kick = tmp_path_factory.mktemp("toy"), np.linspace(0.1, 2.3, 12)
    entry = table(folder / "toy.csv", kick, true_rate(paper_inputs.pdf, kick))
    return extract(
        preset="global",
        outdir=folder / "fit",
        datasets=["E288_400", entry, "CMS_8TeV"],
        cuts={"qT_over_Q": 0.3},
        theory={"flavours": False},
        replicas=2,
        fluctuate=False,
        pseudo={"truth": TRUTH, "error_scale": 0.02},
        bands={"x": [0.3], "Q": [8]},
        figures={"dpi": 30},
    )


def test_both_processes_train_together_and_return_both_truths(fit):
    assert set(fit.weights) == {"proton", "collins_soper", "blob"}
    assert list(fit.points["process"].unique()) == ["resummed", "toy"]
    assert fit.summary["chi2_per_point"] < 0.3 and "toy gain" in fit.summary["nuisances"]
    b = np.array([1.0, 1.5, 2.0])
    for hadron, x, width in (("proton", X, 0.4), ("blob", 0.4, BLOB_WIDTH)):
        learned = fit.profile_b(x, b, SCALE, hadron=hadron).mean(axis=0)
        np.testing.assert_allclose(learned, np.exp(-width * b**2 / 4), rtol=0.06)
    assert fit.supported(0.4, 1, SCALE, hadron="blob") and not fit.supported(
        0.2, 1, 6, hadron="blob"
    )


def test_it_predicts_a_table_that_it_never_saw(fit, tmp_path):
    kick = np.array([0.25, 0.8, 1.5])
    expected = true_rate(fit.inputs.pdf, kick)
    predicted = predict(fit, Dataset(**table(tmp_path / "planned.csv", kick, expected))).table
    np.testing.assert_allclose(predicted["mean"], expected, rtol=0.01)
    assert predicted["supported"].all() and list(predicted["kick"]) == list(kick)


def test_a_prediction_carries_the_fitted_nuisances_of_its_process(fit):
    theory = fit.theory.at(fit.theory.points["process"] == "toy")
    pulled = fit.part(slice(None))
    pulled.nuisances = {"toy gain": fit.nuisances["toy gain"] + np.log(GAIN) / 0.1}
    np.testing.assert_allclose(theory.predict(pulled) / theory.predict(fit), GAIN)


def test_it_is_drawn_and_tabulated(fit):
    from kperp.analysis.tables import write_tables
    from kperp.figures.write import write_figures

    drawn = write_figures(fit.config.model_copy(update={"outdir": fit.outdir}))
    assert {"cross_sections_toy", "cross_sections_E288", "pulls", "kinematics"} <= set(drawn)
    write_tables(fit, fit.outdir / "tables")
    rows = pd.read_csv(fit.outdir / "tables" / "cross_sections.csv").query("dataset == 'toy'")
    assert rows["kick"].notna().all() and rows["sqrt_s"].isna().all() and len(rows) == 9


def test_a_hadron_that_the_fit_never_saw_is_refused(toy, global_fit):
    with pytest.raises(kperp.KperpError, match="no TMDs for the hadron 'blob', since none of its"):
        kperp.load(global_fit.path).tmd(2, 0.3, 1, 8, hadron="blob")
