"""Where jobs go under `--profile slurm`. A name left unset is the cluster's default."""

import re
import shlex
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from kperp.config.section import Section

# The sbatch options that Snakemake's SLURM plugin keeps to itself, by what sets them instead.
_RESERVED = {
    "account": "--account -A",
    "gpu_partition or cpu_partition": "--partition -p",
    "gpu_constraint or cpu_constraint": "--constraint -C",
    "gpu_qos or cpu_qos": "--qos",
    "gpu_gres, cpu_gres or gpu_type": "--gres --gpus",
    "gpu_cores or cpu_cores": "--cpus-per-task -c --cpus-per-gpu",
    "minutes": "--time -t",
    "memory_mb": "--mem --mem-per-cpu",
    "": "--job-name -J --output -o --error -e --parsable --export --comment --workdir --chdir -D "
    "--ntasks -n --ntasks-per-gpu --nodes -N --clusters -M --array -a --wrap --wait -W",
}


def _valid_gres(gres: str) -> str:
    if not re.fullmatch(r"\w+(:[\w.]+)?(:[0-9]+[TGM]?)?", gres, re.ASCII):
        raise ValueError("give one resource as NAME[:TYPE][:COUNT], such as gpu:1 or gpu:a100:1")
    return gres


def _joined(flags: Any) -> Any:
    """A list stands for its entries in a row; `--name=value` is one word, whatever it holds."""
    if not isinstance(flags, list | tuple):
        return flags
    words = [shlex.quote(own) if re.match(r"--[\w-]+=", own) else own for own in map(str, flags)]
    return " ".join(words) or None


def _quoted(flags: str) -> str:
    """Each word in quotes where need be, since the plugin hands the flags to a shell."""
    words = shlex.split(flags)
    for before, word in zip(["", *words], words, strict=False):
        if not word.startswith("-") and ("=" in before or not before.startswith("-")):
            raise ValueError(f"sbatch would take {word!r} for a script; write --name=value")
        option = word.partition("=")[0] if word.startswith("--") else word[:2]
        for key, options in _RESERVED.items():
            if option in options.split():
                remedy = f"; use the key {key}" if key else ""
                raise ValueError(f"{option} is set or ruled out by Snakemake{remedy}")
    return shlex.join(words)


_Name = Annotated[str, Field(min_length=1)]
_Gres = Annotated[str, AfterValidator(_valid_gres)]
_Flags = Annotated[Annotated[str, AfterValidator(_quoted)] | None, BeforeValidator(_joined)]


class Cluster(Section):
    """The `gpu_` keys are for the jobs that get a GPU, and the `cpu_` keys for all others."""

    # Accounts and GPU types are often all digits.
    model_config = ConfigDict(coerce_numbers_to_str=True)

    account: _Name | None = None
    gpu_account: _Name | None = None
    gpu_partition: _Name | None = None
    cpu_partition: _Name | None = None
    gpu_type: _Name | None = None
    gpu_constraint: _Name | None = None
    cpu_constraint: _Name | None = None
    gpu_qos: _Name | None = None
    cpu_qos: _Name | None = None
    gpu_gres: _Gres | None = None
    cpu_gres: _Gres | None = None
    gpu_cores: PositiveInt | None = None
    cpu_cores: PositiveInt | None = None
    gpu_flags: _Flags = None
    cpu_flags: _Flags = None
    # Of a job's first attempt; attempt n asks for n times as much.
    minutes: PositiveInt = 60
    memory_mb: PositiveInt = 8000
    outage_minutes: PositiveFloat = 120

    @field_validator("gpu_type")
    @classmethod
    def _known_to_the_plugin(cls, name: str | None) -> str | None:
        if name and not re.fullmatch(r"[A-Za-z0-9_.]+", name):
            raise ValueError(
                "Snakemake's SLURM plugin takes only letters, digits, _ and . here; "
                "choose other types by gpu_partition or gpu_constraint"
            )
        return name

    @model_validator(mode="after")
    def _one_request_for_a_gpu(self) -> Self:
        if self.gpu_gres and self.gpu_type:
            raise ValueError(
                f"gpu_type is for --gpus; leave it out, and write gpu_gres: gpu:{self.gpu_type}:1"
            )
        return self
