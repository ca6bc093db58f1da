"""Quick and not marked slow, so that `make test` says when the cluster tests cannot run."""

import sys
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.cluster


def test_the_node_has_two_gpus_and_only_loopback_and_stops_cleanly(slurm):
    links = slurm.run("ip", "-brief", "link", "show", "up").splitlines()
    assert [link.split()[0] for link in links] == ["lo"]
    assert slurm.run("srun", "--gpus=2", "printenv", "CUDA_VISIBLE_DEVICES") == "0,1\n"
    assert "already running" in slurm.call("start").stdout

    daemons = psutil.Process(int(Path(slurm.state, "pid").read_text())).children(recursive=True)
    assert {"munged", "slurmctld", "slurmd"} <= {daemon.name() for daemon in daemons}
    assert slurm.call("stop").returncode == 0
    assert psutil.wait_procs(daemons, timeout=60)[1] == []
    assert "not running" in slurm.call("run", "sinfo").stdout


@pytest.mark.parametrize("flags", ["--mem=1536M -c2", "--mem-per-cpu=768 -c2"])
def test_a_job_knows_its_memory_without_slurm_s_variables(slurm, flags):
    ask = "from kperp.export.memory import memory_limit; print(memory_limit() / 2**20)"
    command = ["env", "-u", "SLURM_MEM_PER_NODE", "-u", "SLURM_MEM_PER_CPU", sys.executable]
    assert slurm.run("srun", *flags.split(), *command, "-c", ask) == "1536.0\n"
