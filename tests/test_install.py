"""kperp as it is distributed: built, installed away from the checkout, and run."""

import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

PINS = ROOT / "envs" / "requirements.txt"


def run(*command, cwd):
    clean = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=clean,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1200,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_pins_are_exact_and_meet_the_declared_requirements():
    lines = PINS.read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/#]+)?", line)] == []
    pins = dict(line.partition(" ")[0].split("==") for line in lines)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(
        Requirement, project["dependencies"] + project["optional-dependencies"]["dev"]
    ):
        assert pins[canonicalize_name(needed.name)] in needed.specifier, needed


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """`build` makes the wheel from the sdist, so what the wheel has, both have."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def test_the_wheel_carries_workflow_profiles_and_data(wheel):
    parts = ("workflow", "profiles", "data", "envs")
    files = [ROOT / "Snakefile", ROOT / "config.yaml"]
    files += [path for part in parts for path in (ROOT / part).rglob("*") if path.is_file()]
    with zipfile.ZipFile(wheel) as archive:
        missing = {f"kperp/bundle/{p.relative_to(ROOT)}" for p in files} - set(archive.namelist())
    assert not missing


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """The bin/ of an empty virtual environment."""
    folder = tmp_path_factory.mktemp("clean") / "my env.1"
    run(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder.parent)
    return folder / "bin"


def uv_install(environment, package):
    """uv, since pip takes minutes to unpack TensorFlow."""
    options = ("--python", environment / "python", "--constraint", PINS.relative_to(ROOT))
    run(sys.executable, "-m", "uv", "pip", "install", *options, package, cwd=ROOT)


def extract(environment, folder, *command):
    where = run(environment / "python", "-c", "import kperp; print(kperp.__file__)", cwd=folder)
    assert where.startswith(str(environment.parent))
    run(environment / "kperp", "init", "my fit.v1", cwd=folder)
    project = folder / "my fit.v1"
    run(environment / command[0], *command[1:], "fit", "--config", "replicas=2", cwd=project)
    summary = json.loads((project / "results" / "paper" / "summary.json").read_text())
    assert (summary["replicas"], summary["points"]) == (2, 189)
    assert 0 < summary["chi2_per_point"] < 10
    assert "rule all:" in run(environment / "snakemake", "--profile", "slurm", "-n", cwd=project)


@pytest.mark.slow
def test_an_installed_wheel_runs_an_extraction(wheel, environment, tmp_path):
    uv_install(environment, wheel)
    extract(environment, tmp_path, "kperp", "run")


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_an_installation_from_git_runs_an_extraction(wheel, environment, tmp_path):
    uv_install(environment, wheel)  # for its dependencies
    pip = (sys.executable, "-m", "pip", "--python", environment / "python")
    run(*pip, "uninstall", "--yes", "kperp", cwd=tmp_path)
    assert not (environment / "kperp").exists()
    run(*pip, "install", "--constraint", PINS, f"git+{ROOT.as_uri()}", cwd=tmp_path)
    extract(environment, tmp_path, "snakemake", "--cores", "all", "--rerun-incomplete")
