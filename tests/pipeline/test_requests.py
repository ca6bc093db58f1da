import pytest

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
