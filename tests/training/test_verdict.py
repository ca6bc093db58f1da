"""What the verdict says of how the replicas were trained."""

import pytest

from kperp.analysis.verdict import verdict
from kperp.config.run import Config
from kperp.inputs import write_inputs
from kperp.training.batch import train_batch
from kperp.training.gather import gather
from kperp.training.runtime import leaves_gpu_idle


@pytest.fixture(autouse=True)
def outside_slurm(monkeypatch):
    for name in ("SLURM_JOB_GPUS", "SLURM_STEP_GPUS", "SLURM_GPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("name", "value", "asked", "used", "idle"),
    [
        ("SLURM_JOB_GPUS", "0", "auto", "cpu", True),  # the GPU whose index is 0
        ("SLURM_STEP_GPUS", "2,3", "auto", "cpu", True),
        ("SLURM_GPUS_ON_NODE", "1", "auto", "cpu", True),
        ("SLURM_GPUS_ON_NODE", "0", "auto", "cpu", False),
        ("SLURM_JOB_ID", "7", "auto", "cpu", False),
        ("SLURM_JOB_GPUS", "0", "auto", "gpu", False),
        ("SLURM_JOB_GPUS", "0", "cpu", "cpu", False),
    ],
)
def test_a_gpu_is_idle_if_the_job_has_it_and_may_use_it(
    monkeypatch, name, value, asked, used, idle
):
    monkeypatch.setenv(name, value)
    assert leaves_gpu_idle(Config(device=asked), used) is idle


@pytest.mark.slow
def test_it_counts_the_step_limit_and_the_unused_gpus(tmp_path, monkeypatch, paper_inputs):
    config = Config(replicas=2, outdir=tmp_path, stage2={"polish_steps": 1})
    write_inputs(config, paper_inputs)
    answers = iter([False, False, True, True])
    monkeypatch.setattr("kperp.training.batch.leaves_gpu_idle", lambda *_: next(answers))
    train_batch(config, range(1, 3))
    summary, text = gather(config), verdict(config)
    assert (summary["replicas_at_step_limit"], summary["replicas_with_gpu_unused"]) == (2, 1)
    assert "2 replicas (0 set aside, 2 at the step limit)" in text
    assert "2 of 2 replicas reached the step limit" in text
    assert "1 of 2 replicas trained on a CPU" in text and "requirements-gpu.txt" in text


def test_a_converged_fit_on_a_cpu_has_neither_warning(small_fit):
    text = verdict(small_fit.config.model_copy(update={"outdir": small_fit.outdir}))
    assert "0 at the step limit" in text
    assert "reached the step limit" not in text and "GPU" not in text
