"""The tutorial works as written, and `make` says little unless something fails."""

import doctest
import os
import re
import sys
from pathlib import Path

import pytest
from pipeline.runs import copy_of
from support import ROOT, output_of, write_config

from kperp import load

BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
# One run of each kind, where the default budget has some thirty.
SMALL_BUDGET = {
    "closure": {
        "replicas": 2,
        "unsmeared_replicas": 2,
        "truths": {"gaussian": {"width": 1}},
        "deformations": {"gaussian_wide": {"width": 1.15}},
    },
    "budget": {
        "replicas": 3,
        "paired_replicas": 1,
        "schedules": {"short": {"finetune_steps": 60}},
        "quadratures": {"reference": {"rule": "reference"}},
    },
    "scan": {"replicas": 2, "variants": {"shallow": {"widths": [64, 64]}}},
}


def shell(script, folder, succeed=True):
    return output_of(["bash", "-ec", script], folder, succeed)


def as_a_clone(folder):
    """Give `folder` the checkout's files, and this environment as its installed .venv."""
    for name in ("Makefile", "Snakefile", "workflow", "envs", "scripts", "pyproject.toml"):
        (folder / name).symlink_to(ROOT / name)
    programs = folder / ".venv" / "bin"
    programs.mkdir(parents=True)
    (programs / "kperp").symlink_to(Path(sys.executable).with_name("kperp"))
    (programs / "activate").write_text(f'PATH="{programs}:$PATH"\n')
    (folder / ".venv" / "installed").touch()
    return folder


@pytest.mark.slow
def test_the_tutorial(small_run, tmp_path, monkeypatch):
    folder = as_a_clone(copy_of(small_run, tmp_path))
    write_config(folder, replicas=4, **SMALL_BUDGET)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", f"{folder / '.venv' / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setenv("NEOPDF_DATA_PATH", "")  # so that the tutorial's value is undone
    # `make` stops at the tables: tests/workflow runs the closure fits and figures that follow.
    monkeypatch.setenv("MAKEFLAGS", r"CORES=1\ tables")
    names, printed = {}, []
    for kind, code in BLOCK.findall((ROOT / "docs" / "tutorial.md").read_text("utf-8")):
        if kind == "sh":
            printed.append(shell(code, folder))
        elif kind == "python":
            exec(code, names)
        else:
            examples = doctest.DocTestParser().get_doctest(code, names, "tutorial", None, 0)
            result = doctest.DocTestRunner().run(examples, clear_globs=False)
            names |= examples.globs
            assert result.attempted and not result.failed
    assert "(100%) done: tables" in printed[0] and "on 189 fitted points" in printed[0]
    assert not re.search("jobid|Select jobs|Job stats", "".join(printed))
    assert (folder / "u_quark.png").stat().st_size and names["edge"] == pytest.approx(1.5)
    assert load("results/mine").summary["datasets"]["mine"]["points"] == 5
    assert "z_over_a" not in "".join(printed)
    assert "after 4 planned points" in printed[-1] and "total band" in printed[-1]
    assert (folder / "results/paper/impact/planned/impact.png").stat().st_size
    planned, impact = names["planned"], names["u_quark"]
    assert (planned["total_low"] < planned["total_high"]).all()
    assert (impact["total_before"] > impact["before"]).all()
    assert ((impact["total_ratio"] - 1).abs() < (impact["ratio"] - 1).abs()).all()


def test_make_shows_why_a_step_failed(tmp_path):
    (as_a_clone(tmp_path) / "config.yaml").write_text("bands: {Q: [30]}")
    output = shell("make CORES=1", tmp_path, succeed=False)
    assert "bands.Q: 30 is outside the PDF table" in output
    assert "results/paper/logs/prepare.log" in output
    assert "Job stats" not in output and '"stage2"' not in output
    [log] = (tmp_path / ".snakemake" / "log").iterdir()
    assert "Job stats" in log.read_text()


@pytest.mark.parametrize("status", [0, 1])
def test_make_shows_what_pip_said_only_if_it_failed(tmp_path, status):
    installed = as_a_clone(tmp_path) / ".venv" / "installed"
    installed.unlink()
    pip = tmp_path / ".venv" / "bin" / "pip"
    pip.write_text(f"#!/bin/sh\necho Collecting; exit {status}\n")
    pip.chmod(0o755)
    output = shell("make PYTHON=true .venv/installed", tmp_path, succeed=not status)
    assert ("Collecting" in output) == bool(status) != installed.exists()
