"""Locales, a HOME that cannot be written, and files that are dated ahead."""

import json
import os
import subprocess
import sys
import time

import pytest
from pipeline.runs import OUT, copy_of, identities, written_since
from support import ROOT, snakemake, write_config

from kperp.pipeline.workdir import initialise

# ASCII for files, names and output. Click would take an ASCII output for a mistake, and mend it.
NARROW = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
NARROW |= {"PYTHONIOENCODING": "latin-1"}


def python(folder, *arguments, status=0, **variables):
    kept = {key: own for key, own in os.environ.items() if not key.startswith(("XDG_", "MPL"))}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=kept | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="latin-1",
        timeout=600,
    )
    assert done.returncode == status and "Traceback" not in done.stdout, done.stdout
    return done.stdout


def test_what_a_locale_lacks_is_spelled_out(tmp_path):
    code = (
        "from kperp.io.console import substitute_unprintable as s; s();"
        f"print({'χ²/N ≤ 1, Δk₂ ő 中 ' + chr(0xDCE9)!a})"
    )
    assert python(tmp_path, "-c", code, **NARROW) == "chi²/N <= 1, Deltak2 o ? é\n"
    assert "chi²" in python(tmp_path, "-m", "kperp", "--help", **NARROW)


@pytest.mark.skipif(sys.platform != "linux", reason="file names are UTF-8 on macOS")
def test_a_name_that_the_locale_cannot_hold_is_refused(tmp_path):
    write_config(tmp_path, outdir="χ")
    assert "LC_ALL=C.UTF-8" in python(tmp_path, "-m", "kperp", "check", status=1, **NARROW)


@pytest.mark.slow
def test_a_run_in_a_narrow_locale_without_a_home(small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    write_config(run, replicas=4, export={"description": "χ"})
    initialise(run)
    output = python(run, "-m", "kperp", "run", "tables", HOME="/dev/null", **NARROW)
    assert "chi²" in output and "writable" not in output
    assert (run / OUT / "tables" / "tmd.csv").exists()


@pytest.mark.slow
def test_files_dated_ahead_neither_stop_a_run_nor_hide_a_change(small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    ahead = time.time() + 3 * 3600
    for path in (run / OUT).rglob("*"):
        os.utime(path, (ahead, ahead))
    before = identities(run / OUT)
    snakemake(run, "fit", "--config", "bands={k_points: 7}")
    summary = json.loads((run / OUT / "summary.json").read_text())
    assert summary["config"]["bands"]["k_points"] == 7
    assert written_since(before, run / OUT) == set()


@pytest.mark.slow
def test_a_table_dated_ahead_is_prepared(tmp_path):
    table = tmp_path / "mine.csv"
    table.write_bytes((ROOT / "data" / "E605.csv").read_bytes())
    os.utime(table, (time.time() + 3 * 3600,) * 2)
    write_config(tmp_path, datasets=[{"name": "mine", "file": "mine.csv"}])
    snakemake(tmp_path, OUT / "inputs.h5")
    assert (tmp_path / OUT / "inputs.h5").exists()


@pytest.mark.slow
def test_deleting_all_output_says_what_it_leaves(small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    before = identities(run / OUT)
    assert f"delete the folder {OUT}" in snakemake(run, "--delete-all-output")
    assert identities(run / OUT) == before
    assert not (run / OUT / "tmd.h5").exists()
