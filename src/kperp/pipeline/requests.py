"""What each kind of job asks of SLURM. A local run enforces none of it."""

from typing import Any

from kperp.config.run import Config


def reduction_resources(config: Config) -> dict[str, Any]:
    return _resources(config, slurm_partition=config.cluster.cpu_partition)


def training_resources(config: Config) -> dict[str, Any]:
    if config.device == "cpu":
        return reduction_resources(config)
    cluster = config.cluster
    return _resources(
        config, slurm_partition=cluster.gpu_partition, gpu=1, gpu_model=cluster.gpu_type
    )


def _resources(config: Config, **place: Any) -> dict[str, Any]:
    cluster = config.cluster
    named = {"slurm_account": cluster.account, **place}
    return {
        "runtime": lambda wildcards, attempt: attempt * cluster.minutes,
        "mem_mb": lambda wildcards, attempt: attempt * cluster.memory_mb,
        **{key: value for key, value in named.items() if value is not None},
    }
