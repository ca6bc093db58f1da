"""What the Snakefile does first: read the config, and fit Snakemake to its surroundings."""

import os
import shlex
import sys
from collections.abc import Callable
from typing import Any

from kperp.config.run import Config
from kperp.figures.backend import ignore_backend
from kperp.io.console import substitute_unprintable
from kperp.pipeline.internals import require_internals
from kperp.pipeline.settings import workflow_config
from kperp.pipeline.workdir import writable_caches
from kperp.theory.setup import import_implementation


def launch(workflow: Any, warn: Callable[[str], None]) -> Config:
    """The run's config. `workflow` and `warn` are Snakemake's."""
    substitute_unprintable()
    ignore_backend()
    require_internals()
    # Only now, since these imports need some of those internals.
    from snakemake.dag import DAG

    from kperp.pipeline.slurm import watch_slurm

    # For what this process starts; on a node, that is one more Snakemake.
    os.environ.update(writable_caches())
    config = workflow_config(workflow.config_settings)
    import_implementation(config)
    # Snakemake deletes a result that is older than an input dated ahead. Here stamps decide.
    DAG.check_output_mtime = _accept_any_date
    watch_slurm(config)
    if "--delete-all-output" in sys.argv:
        warn(
            "--delete-all-output leaves the replicas, which the next run reuses, and the logs. "
            f"To start afresh, delete the folder {shlex.quote(str(config.outdir))}"
        )
    return config


async def _accept_any_date(*arguments: Any, **options: Any) -> None:
    pass
