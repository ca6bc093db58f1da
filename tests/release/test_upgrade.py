"""Running today's kperp in a directory that release 349c2a6 made and fitted in."""

import json

import numpy as np
import pytest
from pipeline.runs import copy_of, identities, jobs, written_since
from support import RELEASED_CHOICES, kperp

from kperp import load


@pytest.fixture
def folder(released, tmp_path):
    folder = copy_of(released, tmp_path)
    (folder / "choices.json").write_text(json.dumps(RELEASED_CHOICES))
    return folder


def run(folder, *arguments):
    return kperp(folder, "run", "fit", "--cores", "1", "--configfile", "choices.json", *arguments)


def test_a_dry_run_says_why_the_default_fit_is_redone_and_touches_nothing(folder):
    before = sorted((folder / "results").rglob("*"))
    output = run(folder, "-n")
    assert "was made by kperp 0.1.0" in output
    assert "theory.nuisances: false there, true here" in output
    assert jobs(output)["train"] == 1
    assert sorted((folder / "results").rglob("*")) == before


def test_an_nlo_fit_is_gathered_again_beside_the_old_one_and_nothing_is_retrained(folder):
    outdir = folder / "results" / "nlo"
    before, old = identities(outdir), (outdir / "tmd.h5").read_bytes()
    assert "format 1 there, 2 here" in run(folder, "--config", "preset=nlo")
    assert written_since(before, outdir) == set()
    [kept] = outdir.glob("tmd.kperp-0.1.0.*.h5")
    assert kept.read_bytes() == old
    assert load(outdir).provenance["format_version"] == 2
    np.testing.assert_allclose(load(outdir).tmd(2, 0.3, 1, 8), load(kept).tmd(2, 0.3, 1, 8), 1e-6)


def test_the_two_keys_of_the_upgrade_step_keep_the_old_replicas(folder):
    old = ["theory.nuisances=false", "stage2.smoothness.variation=4"]
    options = ["--configfile", "choices.json", *(f"--set={key}" for key in old)]
    outdir = folder / "results" / "paper"
    before, chi2 = identities(outdir), load(outdir).summary["chi2_per_point"]
    for command in ("tables", "train", "gather"):
        kperp(folder, command, *options)
    assert written_since(before, outdir) == set()
    assert load(outdir).summary["chi2_per_point"] == pytest.approx(chi2, rel=1e-6)
    assert len(list(outdir.glob("tmd.kperp-0.1.0.*.h5"))) == 1
