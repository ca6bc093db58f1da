"""What each kind of job asks of SLURM. A local run enforces none of it."""

import re
import shlex
from typing import Any

from kperp.config.run import Config

# The plugin's name for each key of `cluster` that comes as gpu_KEY and cpu_KEY.
_RESOURCES = {
    "partition": "slurm_partition",
    "constraint": "constraint",
    "qos": "qos",
    "gres": "gres",
    "cores": "cpus_per_task",
    "flags": "slurm_extra",
}


def job_resources(config: Config, training: bool) -> dict[str, Any]:
    """Training asks for a GPU, unless `device` is cpu."""
    cluster = config.cluster
    kind = "gpu" if training and config.device != "cpu" else "cpu"
    named = {name: getattr(cluster, f"{kind}_{key}") for key, name in _RESOURCES.items()}
    named["slurm_extra"] = " ".join(map(_for_the_plugin, shlex.split(named["slurm_extra"] or "")))
    named["slurm_account"] = (kind == "gpu" and cluster.gpu_account) or cluster.account
    if kind == "gpu" and not cluster.gpu_gres:
        named |= {"gpu": 1, "gpu_model": cluster.gpu_type}
    return {
        "runtime": lambda wildcards, attempt: attempt * cluster.minutes,
        "mem_mb": lambda wildcards, attempt: attempt * cluster.memory_mb,
        **{key: value for key, value in named.items() if value},
    }


def _for_the_plugin(word: str) -> str:
    """One word of the flags, quoted for a shell, with no option to be seen inside its value.

    The plugin searches the whole text for its own options, and finds -J in Anne-Julie. A shell
    drops the empty quotes that are put after each hyphen of a value.
    """
    quoted = shlex.quote(word)
    option = re.match(r"'?(--[\w-]+|-\w)", quoted)
    start = option.end() if option else 0
    return quoted[:start] + quoted[start:].replace("-", "-''")
