"""Running the product as a user does."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def _run(command, cwd, succeed):
    done = subprocess.run(
        [sys.executable, "-m", *map(str, command)],
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1200,
    )
    assert (done.returncode == 0) == succeed, done.stdout
    return done.stdout


def write_config(folder, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps(settings))


def snakemake(folder, *arguments, cores=1, succeed=True):
    """Run the workflow with `folder` as its working directory; returns all that it printed."""
    command = ["snakemake", "--snakefile", ROOT / "Snakefile", "--cores", cores, *arguments]
    return _run(command, folder, succeed)


def kperp(folder, *arguments, succeed=True):
    return _run(["kperp", *arguments], folder, succeed)
