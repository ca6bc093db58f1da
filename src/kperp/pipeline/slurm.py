"""Snakemake's SLURM executor, mended so that no run waits for ever.

Left alone, it forgets its jobs once a round of status queries fails, and it waits without end for
a job that was preempted, that `sacct` calls "CANCELLED by", or that SLURM no longer lists.
"""

import os
import re
import shlex
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_executor_plugin_slurm.job_status_query import query_job_status
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from kperp.config.run import Config
from kperp.pipeline.cuda import cuda_warning
from kperp.pipeline.slurm_site import leave_enclosing_job, pass_site_to_job_steps

# The plugin counts on SLURM to requeue such a job, which SLURM does at once or never.
_DROPPED = ("PREEMPTED", "NODE_FAIL", "REVOKED", "SPECIAL_EXIT")
# Answers in a row after which a dropped or unlisted job is given up.
_SIGHTINGS = 3
_PING_SECONDS = 5
_WARN_EVERY = 5  # unanswered queries


def watch_slurm(config: Config) -> None:
    """Have `executor: slurm` mean the class below, in whichever profile it stands."""
    Executor.config = config
    ExecutorPluginRegistry().get_plugin("slurm").executor = Executor
    pass_site_to_job_steps()


class Executor(plugin.Executor):
    """Stands between the plugin and SLURM's answers."""

    config: Config

    def __init__(self, workflow: Any, logger: Any) -> None:
        _refuse_what_cannot_work(workflow.executor_settings, str(self.config.outdir))
        if warning := cuda_warning(self.config):
            logger.warning(warning)
        if leave_enclosing_job():
            logger.warning("This run is inside a SLURM job, and stops when that job ends.")
        self._followed: dict[str, Any] = {}
        self._checking: list[str] = []
        self._old_outputs: dict[Any, dict[str, int]] = {}
        self._sightings: Counter[str] = Counter()
        self._unanswered, self._silent_since = 0, 0.0
        self._failed: set[Any] = set()
        self._closing = threading.Event()
        plugin.query_job_status = self._query
        super().__init__(workflow, logger)

    def get_partition_arg(self, job: Any) -> str:
        """Name no partition unless asked: some sites derive it from the QOS and the constraint."""
        asked = (
            job.resources.get("slurm_partition")
            or self.workflow.executor_settings.partition_config
            or os.environ.get("SNAKEMAKE_SLURM_PARTITIONS")
        )
        return str(super().get_partition_arg(job)) if asked else ""

    def run_job(self, job: Any) -> None:
        """Submit once the controller answers, since a failed `sbatch` uses up a retry."""
        began = time.monotonic()
        while not self._closing.is_set() and _controller_is_down():
            if self._has_waited_enough(began):
                self._give_up()
            self._closing.wait(_PING_SECONDS)
        if not self._closing.is_set():
            self._old_outputs[job] = _output_times(job)
            super().run_job(job)

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        self._followed[job_info.external_jobid] = job_info
        super().report_job_submission(job_info, register_job)

    def report_job_success(self, job_info: Any) -> None:
        self._followed.pop(job_info.external_jobid, None)
        self._failed.discard(job_info.job)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        self._followed.pop(job_info.external_jobid, None)
        self._failed.add(job_info.job)
        super().report_job_error(job_info, msg, **details)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """As the plugin's, until the outage has lasted too long."""
        self._checking = [info.external_jobid for info in active_jobs]
        async for job_info in super().check_active_jobs(active_jobs):
            yield job_info
        if active_jobs and self._unanswered and self._has_waited_enough(self._silent_since):
            self._give_up()

    def cancel_jobs(self, active_jobs: list[Any]) -> None:
        """Cancel them all: Snakemake's own list is empty for as long as a query takes."""
        self._closing.set()
        super().cancel_jobs(list(self._followed.values()))

    def shutdown(self) -> None:
        self._closing.set()
        super().shutdown()
        if self._failed:
            self.logger.error(f"Finished replicas are kept. {self._how_to_resume()}")

    async def _query(self, command: str, logger: Any) -> tuple[dict[str, str], float]:
        """The jobs' states, in words that the plugin acts on. It keeps a job that has none."""
        states, seconds = await query_job_status(command, logger)
        if states is None:
            if not self._unanswered:
                self._silent_since = time.monotonic()
            self._unanswered += 1
            if self._unanswered % _WARN_EVERY == 0:
                logger.warning(f"SLURM has not answered {self._unanswered} queries; still trying")
            return {}, 0.0
        self._unanswered = 0
        mended = {job: self._state(job, states.get(job, "")) for job in self._checking}
        return {job: state for job, state in mended.items() if state}, seconds

    def _state(self, job_id: str, listed: str) -> str:
        state = listed.partition(" ")[0]
        if state and state not in _DROPPED:
            del self._sightings[job_id]
            return state
        self._sightings[job_id] += 1
        if self._sightings[job_id] < _SIGHTINGS:
            return state
        if state:
            self.logger.warning(f"SLURM job {job_id} is {state} and was not requeued")
            return "FAILED"
        if "Invalid job id" not in _ask("scontrol", "show", "job", job_id):
            return ""
        # A job that fails deletes its outputs, and one that never ran leaves the old ones.
        job = self._followed[job_id].job
        wrote = len(_output_times(job).items() - self._old_outputs[job].items()) == len(job.output)
        self.logger.warning(f"SLURM has forgotten job {job_id}, so its outputs decide")
        return "COMPLETED" if wrote else "FAILED"

    def _has_waited_enough(self, since: float) -> bool:
        return time.monotonic() - since > 60 * self.config.cluster.outage_minutes

    def _give_up(self) -> None:
        self._closing.set()
        self._failed.add(None)  # so that the run ends by saying how to resume
        outage = WorkflowError(
            f"SLURM has not answered for {self.config.cluster.outage_minutes:g} minutes "
            "(cluster.outage_minutes). Once it is back, let this run's jobs end, "
            f"or end them with `scancel --name {self.run_uuid}`"
        )
        self.workflow.scheduler.executor_error_callback(outage)

    def _how_to_resume(self) -> str:
        asked = self.workflow.dag_settings
        if asked.forceall or asked.forcerun or asked.forcetargets:
            return "To resume, run the same command without its option that forces jobs."
        rest = [word for word in sys.argv[1:] if word != "--rerun-incomplete"]
        return f"To resume:\n    snakemake --rerun-incomplete {shlex.join(rest)}"


def _refuse_what_cannot_work(settings: Any, outdir: str) -> None:
    if settings.array_jobs:
        raise WorkflowError(
            "--slurm-array-jobs does not work: the plugin gives tasks the wrong command, or takes "
            "them for failed. Leave it out, and raise batch_size for fewer jobs"
        )
    # Snakemake quotes a job's arguments as Python does, which a shell reads otherwise.
    if repr(outdir)[1:-1] != outdir or ("'" in outdir and re.search("[$`]", outdir)):
        raise WorkflowError(
            f"outdir: Snakemake cannot pass {outdir} to a SLURM job; "
            "choose a name without quotes or backslashes"
        )


def _ask(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, errors="replace", timeout=120)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout + done.stderr


def _controller_is_down() -> bool:
    """A site that hides the answer counts as up."""
    return set(re.findall(r" is (UP|DOWN)\b", _ask("scontrol", "ping"))) == {"DOWN"}


def _output_times(job: Any) -> dict[str, int]:
    """Of the outputs that exist."""
    times = {}
    for output in job.output:
        with suppress(OSError):
            times[str(output)] = Path(output).stat().st_mtime_ns
    return times
