"""Copying, disturbing and comparing runs."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
from support import ROOT, kperp

from kperp import load

OUT = Path("results/paper")
STAGES = ("stage1", "grid", "stage2")
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]


def copy_of(run, tmp_path):
    return Path(shutil.copytree(run, tmp_path / "run", symlinks=True))


def name(stage, number):
    return f"{stage}/replica_{number:04d}.h5"


def files_of(*numbers, stages=STAGES):
    return {name(stage, number) for stage in stages for number in numbers}


def identities(outdir):
    """Each replica file's inode and time, which a rewrite changes."""
    found = {path: path.stat() for path in outdir.glob("*/replica_*.h5")}
    return {str(p.relative_to(outdir)): (s.st_ino, s.st_mtime_ns) for p, s in found.items()}


def written_since(before, outdir):
    now = identities(outdir)
    assert now.keys() >= before.keys()
    return {file for file in now if now[file] != before.get(file)}


def rot(path):
    """Spoil the middle of a file, leaving its size and time as they were."""
    was, content = path.stat(), bytearray(path.read_bytes())
    for at in range(len(content) // 3, 2 * len(content) // 3, 1000):
        content[at] ^= 0xFF
    path.write_bytes(content)
    os.utime(path, ns=(was.st_atime_ns, was.st_mtime_ns))


def assert_same_fit(outdir, reference):
    found, expected = load(outdir), load(reference)
    # `gpu_unused` describes the job, and not the fit.
    assert_close(found.replicas, {k: v for k, v in expected.replicas.items() if k != "gpu_unused"})
    assert_close(found.bands["profile"], expected.bands["profile"])


def assert_close(actual, expected):
    for key, value in expected.items():
        if isinstance(value, dict):
            assert_close(actual[key], value)
        elif np.asarray(value).dtype.kind != "f":
            np.testing.assert_array_equal(actual[key], value, err_msg=key)
        else:
            np.testing.assert_allclose(actual[key], value, 1e-6, 1e-9, err_msg=key)


def jobs(output):
    """The first table of job counts that Snakemake printed."""
    table = re.search(r"^-+ +-+\n(.*?)^total", output, re.M | re.S)
    rows = map(str.split, table[1].splitlines() if table else [])
    return {rule: int(count) for rule, count in rows}


def mend(folder, *options):
    """Run, in a shell, what `kperp status` prints; returns the status and the commands' output."""
    status = kperp(folder, "status", *options)
    commands = [line for line in status.splitlines() if line.startswith("    ")]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", "\n".join(["exec 2>&1", *commands])],
        cwd=folder,
        env={**os.environ, "PATH": path},
        stdout=subprocess.PIPE,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, status + done.stdout
    return status, done.stdout


@contextmanager
def started(folder, command):
    """A command in the background, printing to `output.txt`. It does not outlive the block."""
    with (folder / "output.txt").open("w") as output:
        process = psutil.Popen(command, cwd=folder, stdout=output, stderr=output)
    try:
        yield process
    finally:
        kill_tree(process)
        process.wait()


def kill_tree(process):
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()


def wait_for(condition, process=None):
    deadline = time.monotonic() + 600
    while not (found := condition()):
        assert process is None or process.poll() is None, "the run ended first"
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def with_little_room(folder, command, size):
    """Run a command that must fail because no file can grow past `size` bytes."""
    done = subprocess.run(
        ["sh", "-c", f'ulimit -f {size // 512}; exec "$@" 2>&1', "sh", *command],
        cwd=folder,
        stdout=subprocess.PIPE,
        text=True,
        timeout=600,
    )
    assert done.returncode == 1, done.stdout
    return done.stdout
