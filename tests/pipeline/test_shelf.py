"""Nothing that was made from an earlier fit passes for current, and none of it is lost."""

import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from pipeline.runs import OUT, copy_of, mend, rot
from support import write_config

from kperp.cli import main
from kperp.config.loading import load_config
from kperp.io import store
from kperp.io.files import write_json, write_text
from kperp.pipeline.receipts import write_receipt
from kperp.resources import DATA
from kperp.run.layout import product
from kperp.run.shelf import shelve_earlier_results
from kperp.run.stamps import described, stamp
from kperp.training.gather import gather

PLAIN = [
    *("tables/tmd.csv", "tables/budget.csv", "figures/budget.pdf", "figures/tmds.png"),
    *("export/named.neopdf.lz4", "export/tmdlib/set/set_0000.dat", "export/lhagrid/set/set.info"),
    *("export/models/replica_0001_slope.keras", "predictions/E772.csv"),
    *("impact/plan/request.json", "impact/plan/impact.csv", "impact/plan/refits/0001-0004.h5"),
]


def command(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def make_results(config):
    """Stand-ins for everything that is made from a fit; returns the content of each."""
    before, fit = contents(OUT), stamp(config, "gather")
    for name in PLAIN:
        write_text(OUT / name, f"{name} of {fit}")
    for step in ("tables", "export", "budget"):
        write_json(product(config, step), described(config, step))
    write_json(product(config, "figures"), {"fit": fit, "figures": {"tmds": {}}})
    write_json(OUT / "predictions/E772.json", described(config, "gather"))
    write_text(OUT / "report.html", f'<meta name="fit" content="{fit}">')
    with store.creating(OUT / "central.h5", described(config, "central")) as file:
        store.put(file, {"weights": range(5000)})
    return {name: content for name, content in contents(OUT).items() if name not in before}


def test_a_new_fit_moves_every_earlier_result_away_and_status_says_so(run):
    gather(load_config())
    results = make_results(load_config())
    write_text(OUT / "figures/mine.png", "the user's")
    write_config(run, replicas=3)
    write_receipt(load_config(), range(1, 4))
    gather(load_config())
    assert contents(OUT / "outdated/001") == results
    assert not results.keys() & contents(OUT).keys()
    assert (OUT / "figures/mine.png").exists()
    output = command("status")
    assert "central.h5, tables/, figures/, report.html, export/" in output.splitlines()[0]
    assert "is complete" not in output
    assert f"snakemake fit {OUT}/central.h5 tables figures report export " in output


def test_the_same_fit_keeps_its_results_whatever_their_own_settings(run):
    shelve_earlier_results(load_config())
    make_results(load_config(changes={"budget": {"replicas": 7}, "export": {"name": "mine"}}))
    before = contents(OUT)
    shelve_earlier_results(load_config())
    assert contents(OUT) == before
    assert command("status").startswith("The fit is complete.\n")


def test_each_earlier_fit_has_a_folder_of_its_own(run):
    fits, results = [load_config(changes={"seed": seed}) for seed in (1, 2, 3)], []
    for config in fits:
        shelve_earlier_results(config)
        results.append(make_results(config))
    assert [contents(folder) for folder in sorted((OUT / "outdated").iterdir())] == results[:2]


def test_files_whose_stamp_is_lost_go_too_but_not_a_table_that_is_fitted(run):
    make_results(load_config())
    (OUT / "export/.stamp.json").unlink()
    table = Path(shutil.copy(DATA / "E605.csv", OUT / "predictions/E772.csv"))
    shelve_earlier_results(load_config(changes={"datasets": [{"name": "a", "file": str(table)}]}))
    assert contents(OUT / "export") == {}
    assert table.exists()


def test_status_leads_with_results_that_are_not_of_the_fit(run):
    make_results(load_config(changes={"seed": 2}))
    output = command("status")
    assert output.startswith("Do not use") and "report.html, export/" in output.splitlines()[0]
    assert "is complete" not in output


def test_status_finds_damage_within_the_central_fit(run):
    make_results(load_config())
    rot(OUT / "central.h5")
    assert f"rm -- {OUT}/central.h5\n    snakemake fit {OUT}/central.h5 " in command("status")


@pytest.mark.slow
def test_status_mends_tables_of_another_fit_and_keeps_them(run):
    write_json(OUT / "tables/.stamp.json", described(load_config(changes={"seed": 2}), "tables"))
    write_text(OUT / "tables/tmd.csv", "old")
    mend(run)
    assert (OUT / "outdated/001/tables/tmd.csv").read_text() == "old"
    assert (OUT / "tables/tmd.csv").read_text().startswith("x,k,Q")
    assert command("status").startswith("The fit is complete.\n")


@pytest.mark.slow
def test_status_mends_a_damaged_table_of_the_theory(global_run, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := copy_of(global_run, tmp_path))
    table = Path("results/global/theory/E605.h5")
    rot(table)
    status, _ = mend(folder)
    assert f"{table} is corrupt" in status and "is complete" not in status
    assert table.exists()
    assert command("status").startswith("The fit is complete.\n")
