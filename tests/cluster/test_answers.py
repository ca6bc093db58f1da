"""What a run does with each of SLURM's answers, on a workflow of one job."""

import signal
import subprocess

import pytest
from cluster.standins import calls, command, install, run
from pipeline.runs import wait_for
from support import ROOT

from kperp.config.run import Config
from kperp.pipeline.cuda import cuda_warning

SNAKEFILE = """
from kperp.pipeline.launch import launch

launch(workflow, print)

rule make:
    output: "made"
    shell: "touch made"
"""
# Jobs are numbered from 1, and the second makes the output.
SBATCH = "[ -e first ] && { touch made; echo 2; } || { touch first; echo 1; }"
SCONTROL = "case $2 in config) echo 'MinJobAge = 300 sec';; job) echo 'Invalid job id' >&2;; esac"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "slurm").symlink_to(ROOT / "slurm")
    return tmp_path


@pytest.mark.parametrize(
    ("tool", "first"),
    [("sacct", "1|CANCELLED by 1000"), ("squeue", "1|PREEMPTED"), ("squeue", "")],
    ids=["cancelled", "preempted", "forgotten"],
)
def test_a_job_that_is_gone_is_retried(folder, tool, first):
    (folder / "made").write_text("of an earlier run")
    answer = f"echo '{first}'; echo '2|COMPLETED'"
    slurm = install(folder, sbatch=SBATCH, scontrol=SCONTROL, **{tool: answer})
    status, output = run(folder, slurm, "--force", "--slurm-status-command", tool)
    assert (status, len(calls(folder, "sbatch"))) == (0, 2), output


@pytest.mark.parametrize(
    "answers",
    [("1|PREEMPTED", "1|PENDING") * 4 + ("1|COMPLETED",), ()],
    ids=["requeued", "finished and forgotten"],
)
def test_a_job_that_went_on_is_not_submitted_again(folder, answers):
    (folder / "answers").write_text("\n".join(answers))
    squeue = 'sed -n "$(wc -l <squeue.calls)p" answers'
    slurm = install(folder, sbatch="touch made; echo 1", scontrol=SCONTROL, squeue=squeue)
    status, output = run(folder, slurm)
    assert (status, len(calls(folder, "sbatch"))) == (0, 1), output


@pytest.mark.parametrize(("ping", "submitted"), [("UP", 1), ("DOWN", 0)])
def test_an_endless_outage_ends_with_the_command_that_resumes(folder, ping, submitted):
    scontrol = f"echo 'Slurmctld(primary) at head is {ping}'"
    slurm = install(folder, sbatch="echo 1", scontrol=scontrol, squeue="exit 1", sacct="exit 1")
    status, output = run(folder, slurm, "--config", "cluster={outage_minutes: 1e-9}")
    assert (status, len(calls(folder, "sbatch"))) == (1, submitted), output
    assert "SLURM has not answered" in output
    resume = (
        "snakemake --rerun-incomplete --profile slurm --config 'cluster={outage_minutes: 1e-9}'"
    )
    assert f"To resume:\n    {resume}\n" in output


def test_an_interrupt_during_a_query_cancels_the_jobs(folder):
    squeue = "touch asked; for _ in {1..6000}; do [ -e scancel.calls ] && break; sleep 0.01; done"
    slurm = install(folder, sbatch="echo 7", scontrol=SCONTROL, squeue=squeue)
    with subprocess.Popen(command(), cwd=folder, env=slurm) as process:
        try:
            wait_for((folder / "asked").exists, process)
            process.send_signal(signal.SIGINT)
            process.wait(timeout=300)
        finally:
            process.kill()
    assert calls(folder, "scancel") == [["7"]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--slurm-array-jobs=all"], "raise batch_size"),
        (["--config", "outdir=it's `here`"], "without quotes"),
    ],
)
def test_what_cannot_work_is_refused_at_the_start(folder, arguments, message):
    status, output = run(folder, install(folder), *arguments)
    assert (status, calls(folder, "sbatch")) == (1, [])
    assert message in output


@pytest.mark.skipif(not cuda_warning(Config()), reason="CUDA is installed")
def test_missing_cuda_is_named_before_a_job_is_submitted(folder):
    _, output = run(folder, install(folder, sbatch="exit 1"), "--retries", 0)
    assert output.index("CUDA is not installed") < output.index("rule make")
