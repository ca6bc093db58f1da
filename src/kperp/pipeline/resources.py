"""What each kind of job asks of SLURM."""

from typing import Any

from kperp.config.run import Config


def training_resources(config: Config) -> dict[str, Any]:
    return {"mem_mb": 4000}


def reduction_resources(config: Config) -> dict[str, Any]:
    return {"mem_mb": 4000}
