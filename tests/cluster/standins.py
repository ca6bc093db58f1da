"""SLURM's commands as shell scripts, for answers that a one-node SLURM cannot be made to give."""

import os
import shlex
import subprocess
import sys

# Snakemake itself, but asking SLURM often: no option stops it from backing off.
IMPATIENT = """
from snakemake.cli import main
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

RemoteExecutor.next_seconds_between_status_checks = property(lambda _: %s, lambda *_: None)
main()
"""
_QUIET = ("sbatch", "squeue", "sacct", "scontrol", "scancel", "sinfo", "sacctmgr", "sshare")


def install(folder, **scripts):
    """Returns the environment in which they stand for SLURM. Each notes its calls."""
    (folder / "bin").mkdir()
    for name, script in (dict.fromkeys(_QUIET, "") | scripts).items():
        note = f"printf '%s\\t' \"$@\" $'\\n' >>{shlex.quote(str(folder / name))}.calls"
        (folder / "bin" / name).write_text(f"#!/usr/bin/env bash\n{note}\n{script}\n")
        (folder / "bin" / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}


def calls(folder, name):
    """The arguments of each call."""
    notes = folder / f"{name}.calls"
    lines = notes.read_text().split("\t\n\t")[:-1] if notes.exists() else []
    return [line.split("\t") for line in lines]


def command(*arguments):
    return [sys.executable, "-c", IMPATIENT % 0.05, "--profile", "slurm", *map(str, arguments)]


def run(folder, environment, *arguments):
    """The exit status, and all that was printed."""
    done = subprocess.run(
        command(*arguments),
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )
    return done.returncode, done.stdout
