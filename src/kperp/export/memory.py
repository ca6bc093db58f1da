"""How much memory this process may use."""

import os
import re
import resource
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_limit() -> int:
    """Bytes: the least that the machine, SLURM, a control group and `ulimit -v` allow."""
    limits = [psutil.virtual_memory().total, resource.getrlimit(resource.RLIMIT_AS)[0]]
    # To SLURM 0 means all of the node's, and to `ulimit` −1 does.
    return int(min(own for own in (*limits, _granted_by_slurm(), *_group_limits()) if own > 0))


def _granted_by_slurm() -> float:
    if (megabytes := os.environ.get("SLURM_MEM_PER_NODE", "")).isdecimal():
        return int(megabytes) * 2**20
    # Snakemake removes that variable from its jobs, but leaves their id.
    if not (job := os.environ.get("SLURM_JOB_ID", "")).isdecimal():
        return 0
    try:
        command = ["scontrol", "show", "job", job]
        said = subprocess.run(command, capture_output=True, errors="replace", timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired):
        return 0
    memory = re.search(r"\bMinMemory(Node|CPU)=([0-9.]+)([MGT]?)", said)
    cores = re.search(r"\bNumCPUs=([0-9]+)", said)
    if not memory or not cores:
        return 0
    size = float(memory[2]) * 1024 ** (2 + "MGT".index(memory[3]))
    return size * int(cores[1]) if memory[1] == "CPU" else size


def _group_limits() -> Iterator[int]:
    """Of this process's control group and of those above it, in version 1 or 2."""
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text(errors="replace").splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    yield int((_GROUPS / controllers / folder / name).read_bytes())
