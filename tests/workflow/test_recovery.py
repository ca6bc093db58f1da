"""A disturbed run ends as an undisturbed one does, and trains only what was lost."""

import os
import shutil

import numpy as np
import pytest
from pipeline.runs import (
    OUT,
    SNAKEMAKE,
    assert_same_fit,
    copy_of,
    files_of,
    identities,
    jobs,
    mend,
    name,
    rot,
    started,
    wait_for,
    with_little_room,
    written_since,
)
from support import kperp, snakemake, write_config

from kperp import load


@pytest.fixture
def run(small_run, tmp_path):
    return copy_of(small_run, tmp_path)


def test_lost_and_damaged_files_are_named_and_made_again(run, small_run):
    before = identities(run / OUT)
    deleted, empty, truncated = name("stage1", 1), name("grid", 2), name("stage2", 4)
    (run / OUT / deleted).unlink()
    os.truncate(run / OUT / empty, 0)
    os.truncate(run / OUT / truncated, 5000)
    output = snakemake(run, "fit")
    for message in (f"{deleted} is missing", f"{empty} is empty", f"{truncated} is truncated"):
        assert message in output
    assert written_since(before, run / OUT) == {deleted, empty, truncated}
    assert_same_fit(run / OUT, small_run / OUT)
    assert "Nothing to be done" in snakemake(run, "fit", "-n")


@pytest.mark.parametrize(
    ("file", "spoil"),
    [
        ("tmd.h5", lambda path: os.truncate(path, 100_000)),
        pytest.param("inputs.h5", rot, marks=pytest.mark.slow),
    ],
    ids=["tmd.h5", "inputs.h5"],
)
def test_a_damaged_product_is_made_again_without_training(run, small_run, file, spoil):
    before = identities(run / OUT)
    spoil(run / OUT / file)
    assert f"{file} is corrupt" in snakemake(run, "fit")
    assert written_since(before, run / OUT) == set()
    assert_same_fit(run / OUT, small_run / OUT)


@pytest.mark.slow
def test_a_forced_replica_is_trained_alone(run):
    before = identities(run / OUT)
    output = snakemake(run, "--force", OUT / name("stage2", 3))
    assert jobs(output) == {"replica": 1}
    assert written_since(before, run / OUT) == {name("stage2", 3)}


@pytest.mark.slow
def test_more_replicas_and_unseen_damage_are_mended_as_status_says(run, small_run):
    """In a folder with a space, and with the choices made on the command line."""
    outdir = (run / OUT).rename(run / "my results")
    rot(outdir / name("stage2", 2))
    before = identities(outdir)
    options = ["-s", "outdir=my results", "-s", "replicas=5", "-s", "batch_size=4"]
    status, output = mend(run, *options)
    assert f"my results/{name('stage2', 2)} is corrupt" in status
    assert jobs(output)["train"] == 2
    assert written_since(before, outdir) == {name("stage2", 2), *files_of(5)}
    weights = load(outdir).replicas["weights"]
    assert len(weights) == 5
    np.testing.assert_allclose(weights[:4], load(small_run / OUT).replicas["weights"], 1e-6, 1e-9)
    assert "The fit is complete" in kperp(run, "status", *options)


@pytest.mark.slow
def test_a_forced_run_killed_in_mid_batch_keeps_what_it_finished(run, small_run):
    original = identities(run / OUT)
    second = name("stage2", 2)
    with started(run, [*SNAKEMAKE, "fit", "--cores", "1", "--forceall"]) as process:
        wait_for(lambda: not (run / OUT / second).exists(), process)
        wait_for((run / OUT / second).exists, process)
    kept = identities(run / OUT)
    assert files_of(1, 2) <= kept.keys() < original.keys()
    assert all(kept[file] != original[file] for file in kept)
    leftover = run / OUT / "stage2" / ".0123abcd.partial.replica_0004.h5"
    leftover.write_text("half a file")

    status, _ = mend(run)
    assert "--unlock" in status
    assert written_since(kept, run / OUT) == original.keys() - kept.keys()
    assert not leftover.exists()
    assert_same_fit(run / OUT, small_run / OUT)


@pytest.mark.slow
def test_a_batch_that_outlives_snakemake_is_not_trained_again(run, small_run):
    """Its receipt counts as incomplete, which forces the job. Nor does a new batch size train."""
    before = identities(run / OUT)
    write_config(run, replicas=4, batch_size=3)
    with started(run, [*SNAKEMAKE, "fit", "--cores", "1"]) as process:
        wait_for(lambda: list((run / OUT / "logs").glob("train_*-0003.log")), process)
        process.kill()
        wait_for((run / OUT / "batches" / "0001-0003.json").exists)
    _, output = mend(run)
    assert "Forced execution" in output
    assert written_since(before, run / OUT) == set()
    assert_same_fit(run / OUT, small_run / OUT)


@pytest.mark.slow
def test_a_full_disk_loses_nothing(run, small_run):
    lost = name("grid", 3)
    before = identities(run / OUT)
    (run / OUT / lost).unlink()
    output = with_little_room(run, [*SNAKEMAKE, "fit", "--cores", "1"], 60_000)
    assert f"cannot write {OUT / lost}: File too large; make room" in output
    assert "Traceback" not in output
    assert identities(run / OUT).keys() == before.keys() - {lost}
    assert not list(run.rglob("*.partial.*"))

    snakemake(run, "fit")
    assert written_since(before, run / OUT) == {lost}
    assert_same_fit(run / OUT, small_run / OUT)


@pytest.mark.slow
def test_a_changed_setting_retrains_its_stage_though_snakemakes_records_are_gone(run, small_run):
    before = identities(run / OUT)
    snakemake(run, "fit", "--config", "stage2={polish_steps: 0}")
    assert load(run / OUT).summary["chi2_per_point"] != pytest.approx(
        load(small_run / OUT).summary["chi2_per_point"]
    )
    shutil.rmtree(run / ".snakemake")
    snakemake(run, "fit")
    assert written_since(before, run / OUT) == files_of(1, 2, 3, 4, stages=["stage2"])
    assert_same_fit(run / OUT, small_run / OUT)
