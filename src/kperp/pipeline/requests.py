"""What each kind of job asks of SLURM. A local run enforces none of it."""

from typing import Any

from kperp.config.run import Config


def job_resources(config: Config, training: bool) -> dict[str, Any]:
    """Training asks for a GPU, unless `device` is cpu."""
    cluster = config.cluster
    named: dict[str, Any] = {"slurm_partition": cluster.cpu_partition}
    if training and config.device != "cpu":
        named |= {"slurm_partition": cluster.gpu_partition, "gpu": 1, "gpu_model": cluster.gpu_type}
    named["slurm_account"] = cluster.account
    return {
        "runtime": lambda wildcards, attempt: attempt * cluster.minutes,
        "mem_mb": lambda wildcards, attempt: attempt * cluster.memory_mb,
        **{key: value for key, value in named.items() if value is not None},
    }
