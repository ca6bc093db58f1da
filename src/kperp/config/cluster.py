"""Where jobs go under `--profile slurm`. A name left unset is the cluster's default."""

import re
from typing import Annotated

from pydantic import ConfigDict, Field, PositiveInt, field_validator

from kperp.config.section import Section

_Name = Annotated[str, Field(min_length=1)]


class Cluster(Section):
    # Accounts and GPU types are often all digits.
    model_config = ConfigDict(coerce_numbers_to_str=True)

    account: _Name | None = None
    gpu_partition: _Name | None = None
    cpu_partition: _Name | None = None
    gpu_type: _Name | None = None
    # Of a job's first attempt; attempt n asks for n times as much.
    minutes: PositiveInt = 60
    memory_mb: PositiveInt = 8000

    @field_validator("gpu_type")
    @classmethod
    def _known_to_the_plugin(cls, name: str | None) -> str | None:
        if name and not re.fullmatch(r"[A-Za-z0-9_.]+", name):
            raise ValueError(
                "Snakemake's SLURM plugin takes only letters, digits, _ and . here; "
                "choose other types by partition or by constraint"
            )
        return name
