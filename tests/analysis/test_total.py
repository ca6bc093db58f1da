"""The total band, of a budget whose runs are parts of one small fit with known changes."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from analysis.totals import add_total
from click.testing import CliRunner
from matplotlib.collections import PolyCollection
from numpy.testing import assert_allclose

import kperp
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.tables import write_tables
from kperp.analysis.total import Total, standard_draws
from kperp.analysis.verdict import verdict
from kperp.cli import main
from kperp.config.loading import load_config
from kperp.errors import UnfittedHadron
from kperp.export import grids
from kperp.figures.tmds import tmds
from kperp.io import store
from kperp.run.shelf import foreign_steps
from kperp.run.stamps import is_current, manifested

PLANNED = pd.DataFrame({"qT": [0.3, 0.7], "Q_low": 4, "Q_high": 5, "sqrt_s": 15.06, "xF": 0.1})
WHERE = 0.3, np.array([0.2, 0.9]), 7.0


def copied(small_run, folder):
    """The config of a copy of the fit's results in this folder."""
    for name in ("tmd.h5", "summary.json"):
        shutil.copy(small_run / "results" / "paper" / name, folder)
    return load_config(small_run / "config.yaml", {"outdir": str(folder)})


@pytest.fixture(scope="module")
def budgeted(small_run, tmp_path_factory):
    add_total(config := copied(small_run, tmp_path_factory.mktemp("total")))
    return kperp.load(config.outdir)


def expected(fit, values, rise):
    """The formula by hand, for a quantity that the higher PDFs raise by this share."""
    shifts = [rise * values.mean(axis=0), values[:2].mean(axis=0) - values[2:].mean(axis=0)]
    return values + np.tensordot(fit.total.draws, shifts, 1)


@pytest.mark.parametrize(("replicas", "variations"), [(48, 15), (4, 3), (4, 4), (2, 15), (4, 0)])
def test_the_draws_have_zero_mean_and_unit_covariance(replicas, variations):
    draws = standard_draws(1, replicas, variations)
    assert len(draws) % replicas == 0 and (len(draws) == replicas) == (replicas > variations)
    assert_allclose(draws.mean(axis=0), 0, atol=1e-12)
    assert_allclose(draws.T @ draws / (len(draws) - 1), np.eye(variations), atol=1e-12)


def test_each_call_moves_its_own_quantity(budgeted):
    total = budgeted.total
    assert_allclose(total.tmd(-1, *WHERE), expected(budgeted, budgeted.tmd(-1, *WHERE), 0.1), 1e-6)
    assert_allclose(total.profile(*WHERE), expected(budgeted, budgeted.profile(*WHERE), 0), 1e-6)
    second = expected(budgeted, budgeted.moment(2, 0.3, 7), 0)
    assert_allclose(total.moments([1, 2], 0.3, Q=7, hadron="proton")[1], second, 1e-6)


def test_the_total_has_every_call_that_gives_replicas():
    calls = {name for name, member in vars(Ensemble).items() if callable(member)}
    others = {"part", "support_of", "supported"}
    assert not {name for name in calls - others if name[0] != "_"} - vars(Total).keys()


def test_each_run_predicts_by_its_own_theory(budgeted):
    """Convolving the shifted TMDs would move these cross-sections by 21%."""
    prediction, total = budgeted.predict(PLANNED), budgeted.total.predict(PLANNED)
    assert_allclose(total.replicas, expected(budgeted, prediction.replicas, 0), 1e-5)
    assert_allclose(prediction.table["total_high"], total.replicas.max(axis=0))
    assert_allclose(total.table["low"], prediction.table["total_low"])


def test_the_file_stands_alone_under_any_name(budgeted, tmp_path):
    sent = shutil.copy(budgeted.outdir / "total.h5", tmp_path / "from a colleague.h5")
    assert np.array_equal(kperp.load(sent).tmd(2, *WHERE), budgeted.total.tmd(2, *WHERE))
    assert str(budgeted.outdir).encode() not in sent.read_bytes()
    PLANNED.to_csv(table := tmp_path / "plan.csv", index=False)
    assert CliRunner().invoke(main, ["predict", str(sent), str(table)]).exit_code == 0
    assert "total_low" in pd.read_csv(tmp_path / "predictions" / "plan.csv")


def test_a_run_that_the_code_no_longer_reproduces_is_refused(budgeted, tmp_path):
    with h5py.File(sent := shutil.copy(budgeted.outdir / "total.h5", tmp_path), "r+") as file:
        file["total/runs/0/checks/proton/tmd_b"][...] *= 1.01
    with pytest.raises(kperp.KperpError, match="miss its stored TMDs"):
        kperp.load(sent)


def test_only_a_run_without_the_hadron_may_give_no_shift(budgeted):
    def failing(error):
        def quantity(replicas):
            if replicas is budgeted.total.runs["first"]:
                raise error("no such thing")
            return replicas.tmd(2, *WHERE)

        return quantity

    values = budgeted.tmd(2, *WHERE)
    alone = values + np.outer(budgeted.total.draws[:, 0], 0.1 * values.mean(axis=0))
    assert_allclose(budgeted.total.of(failing(UnfittedHadron)), alone, 1e-6)
    with pytest.raises(kperp.KperpError, match="in the run first, no such thing"):
        budgeted.total.of(failing(kperp.KperpError))


def test_a_prediction_that_a_variation_cannot_make_keeps_its_replica_band(budgeted, monkeypatch):
    def refuse(*_):
        raise kperp.KperpError("no total band there")

    monkeypatch.setattr(Total, "shifts", refuse)
    prediction = budgeted.predict(PLANNED)
    assert prediction.table["total_low"].isna().all() and prediction.table["low"].notna().all()
    assert "no total band there" in prediction.summary["warnings"]


def test_a_missing_foreign_or_damaged_total_is_never_used(small_run, tmp_path):
    config = copied(small_run, tmp_path)
    fit, path = kperp.load(tmp_path), tmp_path / "total.h5"

    def refused(cause):
        assert "narrower" in verdict(config) and "total_low" not in fit.predict(PLANNED).table
        with pytest.raises(kperp.KperpError, match=cause):
            _ = fit.total

    refused("is missing; make it with `kperp run budget")
    with store.creating(path, {"format_version": 3, "fit": "another", "stamp": "0"}):
        pass
    refused("that of another fit")
    path.write_text("cut short")
    refused("corrupt")


def test_a_new_total_outdates_what_shows_it(small_run, tmp_path):
    config, steps = copied(small_run, tmp_path), ("tables", "figures", "export")
    for step in steps:
        with manifested(config, step):
            pass
    assert all(is_current(config, step) for step in steps)
    add_total(config)
    assert not any(is_current(config, step) for step in steps) and not foreign_steps(config)
    assert "Publish the total band" in verdict(config)


def test_tables_and_figures_show_both_bands(budgeted, tmp_path):
    write_tables(budgeted, tmp_path)
    row = pd.read_csv(tmp_path / "tmd.csv").query("pid == -1 and supported").iloc[7]
    members = budgeted.total.tmd(-1, row.x, row.k, row.Q)
    assert_allclose([row.total_low, row.total_high], [members.min(), members.max()], 1e-5)
    row = pd.read_csv(tmp_path / "widths.csv").iloc[7]
    assert_allclose(row.sigma_k_total_high, budgeted.total.sigma_k(row.x, row.Q).max(), 1e-5)
    settings = budgeted.config.figures
    plate = tmds(budgeted, settings)
    fills = plate.figure.axes[-2].findobj(PolyCollection)
    up, _, _ = (fill.get_paths()[0].vertices for fill in fills if fill.get_gid() == "total band")
    members = budgeted.total.tmd(2, settings.tmd_x, 0, settings.tmd_Q)
    assert_allclose(np.unique(up[up[:, 0] == 0, 1]), [members.min(), members.max()])
    assert "outlined total bands" in plate.caption


def exported(budgeted, tmp_path, monkeypatch, **settings):
    """The members and the metadata of each small NeoPDF set, by the name of its file."""
    written = {}

    def keep(path, entries, members, compact):
        path.parent.mkdir(exist_ok=True)
        written[path.name] = dict(members), entries

    monkeypatch.setitem(grids._WRITERS, "neopdf", keep)
    export = {"formats": ["neopdf"], "x_range": [0.25, 0.35], "Q_range": [6, 8]} | settings
    grids.export_grids(budgeted, load_config(None, {"outdir": str(tmp_path), "export": export}))
    return written


def test_chosen_members_keep_the_shifts_of_the_total_band(budgeted, tmp_path, monkeypatch):
    written = exported(budgeted, tmp_path, monkeypatch, members=3)
    plain, _ = written["kperp.neopdf.lz4"]
    moved, entries = written["kperp_total.neopdf.lz4"]
    assert len(moved) == entries["NumMembers"] == 4
    # The last knots are the ends of the box, which all members share.
    [(knots, _)], up = plain[0], entries["Flavors"].index(2)
    x, k, Q = knots.x[-1], knots.transverse[0], knots.Q[-1]
    moves = [
        moved[n][0].values[up, -1, -1, 0] - plain[n][0].values[up, -1, -1, 0] for n in (1, 2, 3)
    ]
    values = x * budgeted.tmd(2, x, k, Q)
    size = np.hypot(0.1 * values.mean(), values[:2].mean() - values[2:].mean())
    assert_allclose([np.mean(moves), np.std(moves, ddof=1)], [0, size], atol=0.01 * size)


def test_the_second_set_of_grids_holds_the_total(budgeted, tmp_path, monkeypatch):
    written = exported(budgeted, tmp_path, monkeypatch)
    members, entries = written["kperp_total.neopdf.lz4"]
    assert len(members) == entries["NumMembers"] == 5 and entries["KperpShiftShareOverBound"] == 0
    assert written["kperp.neopdf.lz4"][1]["SetName"] == "kperp"
    for number in (0, 3):
        [(knots, values)] = members[number]
        x = knots.x[:, None, None]
        truth = x * budgeted.total.tmd(2, x, knots.k, knots.Q[:, None])
        truth = truth[number - 1] if number else truth.mean(axis=0)
        assert_allclose(values[entries["Flavors"].index(2)], truth, atol=1e-3 * truth.max())
