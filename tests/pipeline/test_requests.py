import re
import shlex

import pytest
from snakemake_executor_plugin_slurm.validation import get_forbidden_slurm_options

from kperp.config.loading import validated
from kperp.errors import KperpError
from kperp.pipeline.requests import job_resources

CLUSTER = {"account": 1234, "gpu_partition": "fast", "cpu_partition": "slow", "gpu_type": "a100"}


def requests(training, attempt=1, **settings):
    resources = job_resources(validated(settings), training)
    return {key: v(None, attempt) if callable(v) else v for key, v in resources.items()}


def test_unset_names_are_left_to_the_cluster():
    assert requests(True).keys() == {"gpu", "runtime", "mem_mb"}
    assert requests(False).keys() == {"runtime", "mem_mb"}


def test_a_retry_asks_for_more():
    cluster = {**CLUSTER, "minutes": 10, "memory_mb": 1000}
    assert requests(True, attempt=3, cluster=cluster) == {
        "gpu": 1,
        "gpu_model": "a100",
        "slurm_account": "1234",
        "slurm_partition": "fast",
        "runtime": 30,
        "mem_mb": 3000,
    }


def test_training_on_the_cpu_asks_for_no_gpu():
    found = requests(True, device="cpu", cluster=CLUSTER)
    assert found["slurm_partition"] == "slow"
    assert not found.keys() & {"gpu", "gpu_model"}


def test_a_gpu_type_that_cannot_be_submitted_is_refused():
    with pytest.raises(KperpError, match=r"cluster\.gpu_type"):
        validated({"cluster": {"gpu_type": "a100:2"}})


def test_gpu_and_cpu_jobs_each_get_their_own_keys():
    keys = {"constraint": "constraint", "qos": "qos", "gres": "gres", "cores": "cpus_per_task"}
    cluster = {f"{kind}_{key}": n for key in keys for kind, n in (("gpu", 1), ("cpu", 2))}
    cluster |= {"account": "a", "gpu_account": "g", "gpu_flags": "-H", "cpu_flags": "-k"}
    for training, number, own in ((True, 1, ("g", "-H")), (False, 2, ("a", "-k"))):
        found = requests(training, cluster=cluster)
        assert [int(found[name]) for name in keys.values()] == [number] * 4
        assert (found["slurm_account"], found["slurm_extra"]) == own
        assert "gpu" not in found


@pytest.mark.parametrize(
    "flags",
    [
        "--mail-user='$(touch x); a b' --nice 5 -H",
        ["--mail-user=$(touch x); a b", "--nice 5", "-H"],
        ["--mail-user=$(touch x); a b", "--nice", 5, "-H"],
    ],
)
def test_flags_reach_the_shell_as_text(flags):
    expected = shlex.join(["--mail-user=$(touch x); a b", "--nice", "5", "-H"])
    config = validated({"cluster": {"cpu_flags": flags}})
    assert job_resources(config, False)["slurm_extra"] == expected
    assert validated(config.dump()) == config


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        ({"gpu_flags": "-Cgpu"}, "gpu_flags: -C .* use the key gpu_constraint"),
        ({"cpu_flags": "--array=1-3"}, "cpu_flags: --array is set or ruled out"),
        ({"cpu_flags": "--nice=1 exclusive"}, "take 'exclusive' for a script"),
        ({"cpu_flags": "--nice='1"}, "cpu_flags: No closing quotation"),
        ({"gpu_gres": "gpu:1; ls"}, "gpu_gres: give one resource"),
        ({"gpu_gres": "gpu:1", "gpu_type": "a100"}, "write gpu_gres: gpu:a100:1"),
    ],
)
def test_requests_that_would_fail_at_submission_are_refused(cluster, message):
    with pytest.raises(KperpError, match=message):
        validated({"cluster": cluster})


def test_every_flag_that_the_plugin_forbids_is_refused_beforehand():
    options = re.findall(r"-[-\w]+", " ".join(get_forbidden_slurm_options()))
    assert len(options) > 25
    for option in options:
        with pytest.raises(KperpError, match="set or ruled out"):
            validated({"cluster": {"gpu_flags": f"{option} 1"}})
