"""`kperp init` and `kperp run`, and what stays quick without TensorFlow."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, kperp

from kperp.errors import KperpError
from kperp.pipeline.workdir import initialise, snakemake_command


@pytest.fixture
def project(tmp_path):
    kperp(tmp_path, "init", "new/my fit.v2")
    return tmp_path / "new" / "my fit.v2"


def test_init_lays_out_a_working_directory(project):
    assert (project / "slurm").readlink() == Path("profiles/slurm")
    for name in ("config.yaml", "profiles/slurm/config.yaml"):
        assert (project / name).read_bytes() == (ROOT / name).read_bytes()
    # A path would break when kperp moves to another environment.
    assert str(ROOT) not in (project / "Snakefile").read_text()


@pytest.mark.parametrize(
    "command", [["kperp", "run"], ["snakemake"], ["snakemake", "--profile", "slurm"]], ids=" ".join
)
def test_the_default_target_is_planned(project, command):
    done = subprocess.run(
        [sys.executable, "-m", *command, "-n"],
        cwd=project,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout
    assert "rule all:" in done.stdout
    assert "rule train:" in done.stdout


def test_run_hands_on_arguments_and_failure(project):
    assert "0001-0003.json" in kperp(project, "run", "-n", "--config", "replicas=3", "--", "fit")
    assert "replicas" in kperp(project, "run", "--config", "replicas=0", succeed=False)


def test_run_says_how_to_spell_a_dotted_key(project, monkeypatch):
    monkeypatch.chdir(project)
    with pytest.raises(KperpError, match=r"--config 'stage2=\{penalties: \{m2: 1\}\}'"):
        snakemake_command(["--config", "stage2.penalties.m2=1"])


def test_init_keeps_what_is_there_and_adds_the_rest(tmp_path):
    (tmp_path / "Snakefile").write_text("rule mine: pass")
    (tmp_path / "config.yaml").symlink_to("not yet written.yaml")
    (tmp_path / "slurm").write_text("notes")
    assert "Snakefile is not kperp's" in kperp(tmp_path, "init", ".")
    assert (tmp_path / "Snakefile").read_text() == "rule mine: pass"
    assert not (tmp_path / "not yet written.yaml").exists()
    assert (tmp_path / "slurm").read_text() == "notes"
    assert (tmp_path / "profiles" / "slurm" / "config.yaml").is_file()


def test_init_copies_the_profile_where_links_are_impossible(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    monkeypatch.setattr(Path, "symlink_to", refuse)
    initialise(tmp_path)
    assert (tmp_path / "slurm" / "config.yaml").is_file()


def test_wrong_places_get_a_message(tmp_path):
    (tmp_path / "file").touch()
    assert "cannot create file" in kperp(tmp_path, "init", "file/below", succeed=False)
    assert "kperp init ." in kperp(tmp_path, "run", succeed=False)


@pytest.mark.parametrize(
    ("arguments", "all_cores"),
    [
        ("", True),
        ("fit -n", True),
        ("-nc2", False),
        ("-j 3", False),
        ("--profile=slurm", False),
        ("-e slurm", False),
    ],
)
def test_all_cores_unless_told_otherwise(tmp_path, monkeypatch, arguments, all_cores):
    initialise(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert ("--cores all" in " ".join(snakemake_command(arguments.split()))) == all_cores


def imported_by(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.split("|")[-1].strip().partition(".")[0] for line in done.stderr.splitlines()}


def test_help_does_not_import_tensorflow(tmp_path):
    modules = imported_by(tmp_path, "-m", "kperp", "--help")
    assert modules & {"click", "tensorflow", "keras"} == {"click"}


def test_load_does_not_import_tensorflow(small_run):
    use = (
        "import kperp; f = kperp.load('results/paper'); f.tmd(2, .3, 1, 8); f.kernel(1, .3, .3, 8)"
    )
    assert imported_by(small_run, "-c", use) & {"h5py", "tensorflow", "keras"} == {"h5py"}
