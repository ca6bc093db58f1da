import os
import shutil
import subprocess
import tempfile

import pytest
from support import ROOT


class Slurm:
    def __init__(self, state, timeout=10):
        self.state = state
        variables = [f"ONE_NODE_SLURM={state}", f"ONE_NODE_TIMEOUT={timeout}"]
        self.script = ["env", *variables, str(ROOT / "scripts" / "one-node-slurm")]

    def call(self, *arguments, cwd=None):
        return subprocess.run(
            [*self.script, *map(str, arguments)],
            cwd=cwd,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
        )

    def run(self, *command, cwd=None):
        done = self.call("run", *command, cwd=cwd)
        assert done.returncode == 0, done.stdout
        return done.stdout

    def jobs(self):
        """What `scontrol` knows of each job, oldest first."""
        lines = self.run("scontrol", "show", "job", "--oneliner").splitlines()
        fields = [
            dict(word.split("=", 1) for word in line.split() if "=" in word) for line in lines
        ]
        return sorted(filter(None, fields), key=lambda job: int(job["JobId"]))


@pytest.fixture(scope="session")
def slurm_can_run():
    found = Slurm("unused").call("check")
    if found.returncode:
        reason = f"the cluster tests cannot run ({found.stdout.strip()})"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)


@pytest.fixture
def slurm(slurm_can_run, request):
    """A one-node SLURM for this test alone. A parameter is the seconds that its clients wait."""
    # Not under tmp_path: SLURM's sockets need a short path.
    state = tempfile.mkdtemp(prefix="slurm-")
    cluster = Slurm(state, getattr(request, "param", 10))
    try:
        started = cluster.call("start")
        assert started.returncode == 0, started.stdout
        yield cluster
    finally:
        cluster.call("stop")
        shutil.rmtree(state)
