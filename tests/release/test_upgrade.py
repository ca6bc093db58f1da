"""Running today's kperp in a directory that release 349c2a6 made and fitted in."""

import json
from pathlib import Path

import numpy as np
import pytest
from pipeline.runs import copy_of, identities, jobs, written_since
from support import RELEASED_CHOICES, kperp

from kperp import load
from kperp.pipeline.status import inspect
from kperp.replicas.stored import ReplicaFiles
from kperp.run.stamps import is_current


@pytest.fixture
def folder(released, tmp_path):
    folder = copy_of(released, tmp_path)
    (folder / "choices.json").write_text(json.dumps(RELEASED_CHOICES))
    return folder


def run(folder, *arguments):
    return kperp(folder, "run", "fit", "--cores", "1", "--configfile", "choices.json", *arguments)


def stages_written(before, outdir):
    return {Path(name).parent.name for name in written_since(before, outdir)}


def test_a_dry_run_says_why_the_default_fit_is_redone_and_touches_nothing(folder):
    before = sorted((folder / "results").rglob("*"))
    output = run(folder, "-n")
    assert "was made by kperp 0.1.0" in output
    assert "theory.nuisances: false there, true here" in output
    assert jobs(output)["train"] == 1
    assert sorted((folder / "results").rglob("*")) == before


def test_an_nlo_fit_is_kept_beside_a_new_one_that_retrains_only_stage_2(folder):
    outdir = folder / "results" / "nlo"
    before, old = identities(outdir), (outdir / "tmd.h5").read_bytes()
    assert "format 1 there, 3 here" in run(folder, "--config", "preset=nlo")
    assert stages_written(before, outdir) == {"stage2"}
    [kept] = outdir.glob("tmd.kperp-0.1.0.*.h5")
    assert kept.read_bytes() == old
    assert load(outdir).provenance["format_version"] == 3
    np.testing.assert_allclose(load(outdir).tmd(2, 0.3, 1, 8), load(kept).tmd(2, 0.3, 1, 8), 0.05)


def test_the_two_keys_of_the_upgrade_step_keep_the_old_stage_1(folder):
    old = ["theory.nuisances=false", "stage2.smoothness.variation=4"]
    options = ["--configfile", "choices.json", *(f"--set={key}" for key in old)]
    outdir = folder / "results" / "paper"
    before = identities(outdir)
    kperp(folder, "train", *options)
    assert stages_written(before, outdir) == {"stage2"}


@pytest.mark.parametrize("release", ["released", "released_format_2"])
def test_replicas_of_the_old_stopping_rule_are_stale_even_with_their_own_settings(request, release):
    fit = load(request.getfixturevalue(release) / "results" / "nlo")
    config = fit.config.model_copy(update={"outdir": fit.outdir})
    files = ReplicaFiles(config, fit.inputs)
    conditions = [files.state(stage, 1).condition for stage in files.stages]
    assert conditions == ["done", "done", "stale"]
    assert is_current(config, "prepare") and not is_current(config, "gather")


def test_an_evolved_run_of_format_2_keeps_its_inputs_and_the_rest_is_stale(released_format_2):
    fit = load(released_format_2 / "results" / "global")
    config = fit.config.model_copy(update={"outdir": fit.outdir})
    status = inspect(config)
    assert not status.finished and status.replicas["stale"] == [1, 2]
    assert f"{fit.outdir}/theory/E605.h5 is out of date" in status.notes
    assert is_current(config, "prepare")
