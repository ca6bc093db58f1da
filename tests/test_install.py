"""kperp as it is distributed: built, installed away from the checkout, and run."""

import json
import os
import re
import runpy
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT

PINS = ROOT / "envs" / "requirements.txt"
SUPPORT = runpy.run_path(str(ROOT / "scripts" / "check-python"))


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
    pins = [line.partition(" ")[0].split("==") for line in lines]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(
        Requirement, project["dependencies"] + project["optional-dependencies"]["dev"]
    ):
        versions = [own for name, own in pins if name == canonicalize_name(needed.name)]
        assert versions and all(own in needed.specifier for own in versions), needed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "system", "machine"),
    # Every Python on one platform, and on the others the newest, which is the last to get wheels.
    [(version, "Linux", "x86_64") for version in SUPPORT["VERSIONS"][:-1]]
    + [(SUPPORT["VERSIONS"][-1], *platform) for platform in SUPPORT["PLATFORMS"]],
)
def test_the_pins_resolve_to_wheels_wherever_make_accepts(version, system, machine):
    oldest = SUPPORT["PLATFORMS"][system, machine].replace(".", "_")
    target = f"{machine}-manylinux_{oldest}" if system == "Linux" else "aarch64-apple-darwin"
    # The first is pure Python, and `make` announces the others.
    built = ["connection-pool"]
    built += ["immutables"] * (version == "3.14") + ["neopdf-hep"] * (machine == "aarch64")
    resolved = run(
        *("env", f"MACOSX_DEPLOYMENT_TARGET={oldest}.0", sys.executable, "-m", "uv", "pip"),
        *("compile", PINS, "--quiet", "--no-header", "--no-annotate", "--only-binary=:all:"),
        *(f"--python-version={version}", f"--python-platform={target}"),
        *(f"--no-binary={name}" for name in built),
        cwd=ROOT,
    )
    assert set(resolved.split()) <= set(PINS.read_text().split())


@pytest.mark.parametrize(
    ("pretence", "found"),
    [
        ("python_version_tuple = lambda: ('3', '10', '4')", "CPython 3.10"),
        ("python_version_tuple = lambda: ('3', '15', '0')", "CPython 3.15"),
        ("python_implementation = lambda: 'PyPy'", "PyPy"),
        ("machine = lambda: 'ppc64le'", "on ppc64le"),
        ("system = lambda: 'Darwin'; platform.machine = lambda: 'x86_64'", "Darwin on x86_64"),
        ("system = lambda: 'Linux'; platform.libc_ver = lambda: ('glibc', '2.17')", "glibc 2.17"),
        ("system = lambda: 'Linux'; platform.libc_ver = lambda: ('', '')", "without glibc"),
    ],
)
def test_make_names_what_is_supported_before_it_installs(tmp_path, pretence, found):
    for name in ("Makefile", "pyproject.toml", "envs", "scripts"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "sitecustomize.py").write_text(f"import platform; platform.{pretence}")
    (tmp_path / "venv.py").write_text("raise SystemExit('began to install')")
    done = subprocess.run(
        ["make", f"PYTHON={sys.executable}"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode and "began to install" not in done.stderr
    assert all(words in done.stderr for words in (found, "3.11 to 3.14", "Apple silicon"))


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
