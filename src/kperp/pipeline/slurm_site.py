"""Keep the variables by which some sites find SLURM's controller.

Snakemake's plugins delete nearly every `SLURM_` variable, so that one job's resources do not pass
to the next `sbatch` or `srun`. Where /etc/slurm is empty, those commands then fail.
"""

import os
import subprocess
from types import SimpleNamespace
from typing import Any

import snakemake_executor_plugin_slurm_jobstep as jobstep

_OF_THE_SITE = ("SLURM_CONF", "SLURM_CONF_SERVER")


def leave_enclosing_job() -> bool:
    """Forget the job that this process runs in, but not its site. Returns whether there was one.

    The plugin then sees no job, and deletes nothing.
    """
    if "SLURM_JOB_ID" not in os.environ:
        return False
    for name in list(os.environ):
        if name.startswith("SLURM_") and name not in _OF_THE_SITE:
            del os.environ[name]
    return True


def pass_site_to_job_steps() -> None:
    """Give the site's variables back to the `srun` that the plugin starts on a node."""
    jobstep.subprocess = SimpleNamespace(**vars(subprocess) | {"Popen": _start_step})


def _start_step(command: str, env: dict[str, str], **options: Any) -> subprocess.Popen[str]:
    site = {name: os.environ[name] for name in _OF_THE_SITE if name in os.environ}
    return subprocess.Popen(command, env=env | site, **options)
