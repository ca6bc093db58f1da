"""What a site's variables, a user's flags and other releases of Snakemake do to a run."""

import os
import subprocess
import sys
import tomllib
from importlib.metadata import version
from types import SimpleNamespace

import pytest
import snakemake_executor_plugin_slurm_jobstep as jobstep
from packaging.requirements import Requirement
from packaging.version import Version
from snakemake_executor_plugin_slurm.validation import validate_slurm_extra
from support import ROOT

from kperp.config.loading import validated
from kperp.errors import KperpError
from kperp.pipeline.internals import PARTS, require_internals
from kperp.pipeline.launch import launch
from kperp.pipeline.requests import job_resources
from kperp.pipeline.slurm_site import leave_enclosing_job, pass_site_to_job_steps

SITE = {"SLURM_CONF": "/site/slurm.conf", "SLURM_CONF_SERVER": "head:6817"}


def test_a_run_inside_a_job_keeps_the_site_and_drops_the_job(monkeypatch):
    monkeypatch.setattr(os, "environ", SITE | {"SLURM_NTASKS": "4", "OTHER": "1"})
    assert not leave_enclosing_job() and "SLURM_NTASKS" in os.environ
    os.environ["SLURM_JOB_ID"] = "7"
    assert leave_enclosing_job()
    assert os.environ == SITE | {"OTHER": "1"}


def test_a_job_step_gets_the_site_and_no_more(monkeypatch):
    monkeypatch.setattr(os, "environ", SITE | {"SLURM_NTASKS": "4"})
    monkeypatch.setattr(jobstep, "subprocess", subprocess)
    pass_site_to_job_steps()
    step = jobstep.subprocess.Popen("env", env={}, stdout=jobstep.subprocess.PIPE, text=True)
    assert dict(line.split("=") for line in step.communicate()[0].splitlines()) == SITE


@pytest.mark.parametrize(
    "words",
    [
        ["--mail-user=Anne-Julie@example.org"],
        ["--mail-user", "Anne-Julie@example.org"],
        ["--exclude=node-c", "-wrack-A", "--nice=1"],
        ["--wckey=it's -p x --mem=1 $HOME", "-H"],
    ],
)
def test_a_value_that_looks_like_an_option_passes_the_plugin_and_reaches_sbatch_whole(words):
    extra = job_resources(validated({"cluster": {"gpu_flags": words}}), True)["slurm_extra"]
    validate_slurm_extra(SimpleNamespace(resources=SimpleNamespace(slurm_extra=extra)))
    assert subprocess.getoutput(f"printf '%s\\n' {extra}").splitlines() == words


@pytest.mark.parametrize(
    "part",
    [
        "snakemake.dag.DAG.check_output_mtime",
        "snakemake_executor_plugin_slurm.query_job_status",
        "snakemake_executor_plugin_slurm_jobstep.subprocess",
    ],
)
def test_a_release_without_a_part_that_kperp_replaces_is_refused(monkeypatch, part):
    require_internals()
    monkeypatch.delattr(part)
    with pytest.raises(KperpError, match=f"lacks .*{part.rpartition('.')[2]}.*requirements.txt"):
        launch(None, print)


@pytest.mark.parametrize("package", PARTS)
def test_no_untested_series_of_those_packages_is_admitted(package):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    [admitted] = [need.specifier for need in map(Requirement, declared) if need.name == package]
    tested = Version(version(package))
    assert tested in admitted and f"{tested.major}.{tested.minor + 1}" not in admitted


def test_a_command_draws_whatever_backend_is_named(tmp_path):
    script = (
        "from pathlib import Path; from kperp.cli import main\n"
        "@main.command()\n"
        "def draw():\n"
        "    from kperp.figures import style\n"
        "    style.save(style.new_figure(1), Path(), 'empty', 20)\n"
        "main(['draw'])"
    )
    notebook = os.environ | {"MPLBACKEND": "module://in_another.environment"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=notebook, check=True)
    assert (tmp_path / "empty.pdf").exists()
