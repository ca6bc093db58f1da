"""`snakemake --profile slurm` on a real SLURM."""

import sys

import pytest
from cluster.standins import IMPATIENT
from pipeline.runs import (
    OUT,
    assert_same_fit,
    copy_of,
    files_of,
    identities,
    name,
    started,
    wait_for,
    written_since,
)
from support import ROOT, SMALL_GLOBAL, write_config

from kperp import load

pytestmark = [pytest.mark.cluster, pytest.mark.slow]

PROFILE = [sys.executable, "-c", IMPATIENT % 1, "-s", str(ROOT / "Snakefile"), "--profile", "slurm"]


def link_profile(folder):
    (folder / "slurm").symlink_to(ROOT / "slurm")


def requests(slurm, *keys):
    """Each job's rule, then the named fields."""
    return [(job["Comment"].split("_")[1], *map(job.get, keys)) for job in slurm.jobs()]


def test_an_extraction_equals_the_local_one_and_a_replica_reruns_by_name(
    slurm, small_run, tmp_path
):
    cluster = {"account": "theory", "gpu_partition": "gpu", "gpu_type": "standin"}
    cluster["gpu_flags"] = "--mail-user=Anne-Julie@example.org --mail-type=FAIL"
    write_config(tmp_path, replicas=4, batch_size=2, outdir="my results", cluster=cluster)
    link_profile(tmp_path)
    outdir, choice = tmp_path / "my results", ["--config", 'cluster={"cpu_partition": "cpu"}']
    # The controller is found only through SLURM_CONF, and the run starts as if inside a job.
    assert slurm.call("run", "env", "-u", "SLURM_CONF", "sinfo").returncode
    slurm.run("env", "SLURM_JOB_ID=1", *PROFILE, "fit", *choice, cwd=tmp_path)
    assert requests(slurm, "MailUser")[0] == ("train", "Anne-Julie@example.org")
    assert_same_fit(outdir, small_run / OUT)
    assert load(outdir).replicas["gpu_unused"].all()  # the node's GPUs are stand-ins

    before = identities(outdir)
    slurm.run(*PROFILE, "--force", f"my results/{name('stage2', 3)}", cwd=tmp_path)
    assert written_since(before, outdir) == {name("stage2", 3)}

    on_gpu = ("gpu", "gres:gpu:standin:1", "theory", "1", "COMPLETED")
    assert requests(slurm, "Partition", "TresPerJob", "Account", "NumCPUs", "JobState") == [
        ("train", *on_gpu),
        ("train", *on_gpu),
        ("gather", "cpu", None, "theory", "1", "COMPLETED"),
        ("replica", *on_gpu),
    ]


def test_a_global_fit_queues_its_tables_and_equals_the_local_one(slurm, global_run, tmp_path):
    write_config(tmp_path, **SMALL_GLOBAL, cluster={"cpu_partition": "cpu", "gpu_partition": "gpu"})
    link_profile(tmp_path)
    slurm.run(*PROFILE, "fit", cwd=tmp_path)
    assert_same_fit(tmp_path / "results/global", global_run / "results/global")
    expected = [("tabulate", "cpu"), ("train", "gpu"), ("gather", "cpu")]
    assert requests(slurm, "Partition") == expected


def test_a_cancelled_job_is_retried_with_more_and_keeps_what_it_finished(
    slurm, small_run, tmp_path
):
    run = copy_of(small_run, tmp_path)
    site = {"gpu_gres": "gpu:standin:1", "gpu_constraint": "gpu&fast", "cpu_flags": "--nice=5"}
    write_config(run, replicas=4, cluster={"minutes": 20, "memory_mb": 3000, **site})
    link_profile(run)
    everything = identities(run / OUT).keys()
    for file in files_of(1, 2, 3, 4):
        (run / OUT / file).unlink()

    with started(run, [*slurm.script, "run", *PROFILE, "fit"]) as process:
        wait_for((run / OUT / name("stage2", 1)).exists, process)
        slurm.run("scancel", slurm.jobs()[0]["JobId"])
        kept = identities(run / OUT)
        assert process.wait(timeout=900) == 0, (run / "output.txt").read_text()

    assert files_of(1) <= kept.keys() < everything
    assert written_since(kept, run / OUT) == everything - kept.keys()
    assert_same_fit(run / OUT, small_run / OUT)
    assert requests(slurm, "Partition", "TimeLimit", "MinMemoryNode", "JobState") == [
        ("train", "general", "00:20:00", "3000M", "CANCELLED"),
        ("train", "general", "00:40:00", "6000M", "COMPLETED"),
        ("gather", "general", "00:20:00", "3000M", "COMPLETED"),
    ]
    assert requests(slurm, "TresPerJob", "TresPerNode", "Features", "Nice")[1:] == [
        ("train", None, "gres:gpu:standin:1", "gpu&fast", "0"),
        ("gather", None, None, "(null)", "5"),
    ]


@pytest.mark.parametrize("slurm", [2], indirect=True)
def test_a_run_outlasts_preemption_and_a_paused_controller(slurm, small_run, tmp_path):
    run = copy_of(small_run, tmp_path)
    write_config(run, replicas=4)
    link_profile(run)
    everything = identities(run / OUT).keys()
    for file in files_of(2, 3, 4):
        (run / OUT / file).unlink()

    def said(words):
        return words in (run / "output.txt").read_text()

    # Without a HOME too, as on nodes that do not mount it.
    command = [*slurm.script, "run", "env", "-u", "XDG_CACHE_HOME", "HOME=/dev/null", *PROFILE]
    with started(run, [*command, "fit"]) as process:
        wait_for((run / OUT / name("stage1", 2)).exists, process)
        slurm.run("srun", "--partition=urgent", "--cpus-per-task=2", "true")
        kept = identities(run / OUT)
        (run / "config.yaml").write_text("an edit that no job may read")

        wait_for(lambda: said("PREEMPTED and was not requeued"), process)
        wait_for(lambda: identities(run / OUT) != kept, process)
        assert slurm.call("pause").returncode == 0
        wait_for(lambda: said("has not answered 5 queries"), process)  # all the plugin's tries
        wait_for(lambda: identities(run / OUT).keys() == everything, process)
        trained = identities(run / OUT)
        assert slurm.call("resume").returncode == 0
        assert process.wait(timeout=900) == 0, (run / "output.txt").read_text()

    assert written_since(kept, run / OUT) == everything - kept.keys()
    assert written_since(trained, run / OUT) == set()
    assert_same_fit(run / OUT, small_run / OUT)
    ours = [job for job in slurm.jobs() if "Comment" in job]
    assert [job["JobState"] for job in ours] == ["PREEMPTED", "COMPLETED", "COMPLETED"]
