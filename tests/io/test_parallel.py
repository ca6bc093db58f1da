"""Tasks side by side. Each test has a process of its own, since none forks under TensorFlow."""

import os
import sys

import pytest
from support import output_of

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs two cores of Linux"
)
START = """
import os, time
from kperp.errors import KperpError
from kperp.io.parallel import side_by_side
os.environ.pop("SLURM_CPUS_PER_TASK", None)
"""


def printed(code, folder):
    return output_of([sys.executable, "-c", START + code], folder, succeed=True).strip()


def test_results_come_in_order_from_other_processes(tmp_path):
    code = """
tasks = [lambda n=n: (time.sleep(0.1 * (n == 0)), n, os.getpid())[1:] for n in range(5)]
numbers, processes = zip(*side_by_side(tasks, 2))
print(numbers, os.getpid() in processes)
"""
    assert printed(code, tmp_path) == "(0, 1, 2, 3, 4) False"


def test_a_job_keeps_to_the_cores_that_slurm_gave_it(tmp_path):
    code = """
os.environ["SLURM_CPUS_PER_TASK"] = "1"
print(set(side_by_side([os.getpid] * 3, 8)) == {os.getpid()})
"""
    assert printed(code, tmp_path) == "True"


@pytest.mark.parametrize(
    ("failure", "cause"),
    [("raise KperpError('a bad table')", "a bad table"), ("os.kill(os.getpid(), 9)", "was killed")],
)
def test_a_task_that_fails_ends_the_job_with_its_cause(tmp_path, failure, cause):
    code = f"""
def task():
    {failure}
try:
    list(side_by_side([task] * 3, 2))
except KperpError as error:
    print("Error:", error)
"""
    assert cause in printed(code, tmp_path).partition("Error:")[2]


def test_workers_can_read_a_large_file_that_is_being_written(tmp_path):
    code = """
import numpy as np
from pathlib import Path
from kperp.io import store
rows = np.random.default_rng(0).random((64, 40000))
with store.creating(Path("large.h5"), {}, large=True) as file:
    stored = file.create_dataset("rows", data=rows, chunks=(1, 40000), fletcher32=True)
    file.flush()
    def same():
        return all((stored[n % 64] == rows[n % 64]).all() for n in range(640))
    print(*side_by_side([same] * 2, 2))
"""
    assert printed(code, tmp_path) == "True True"
