"""The parts of Snakemake and its plugins that kperp replaces or uses, and that have no public API.

Replacing a part that is gone raises nothing, and silently undoes the repair. So pyproject.toml
admits only the releases that were tested, and every run first looks for these parts.
"""

from importlib.metadata import version
from pkgutil import resolve_name

from kperp.errors import KperpError
from kperp.resources import ROOT

_PLUGIN = "snakemake_executor_plugin_slurm"
_EXECUTOR_METHODS = (
    "get_partition_arg",
    "run_job",
    "report_job_submission",
    "report_job_success",
    "report_job_error",
    "check_active_jobs",
    "cancel_jobs",
    "shutdown",
)
# By the package that holds them, as `module:attribute`.
PARTS = {
    "snakemake": (
        # This comes first, since snakemake.dag cannot be the first module to be imported.
        "snakemake.cli:parse_args",
        "snakemake.dag:DAG.check_output_mtime",
        "snakemake.scheduling.job_scheduler:JobScheduler.executor_error_callback",
        "snakemake.settings.types:ConfigSettings.config_args",
        "snakemake.settings.types:ConfigSettings.configfiles",
    ),
    "snakemake-executor-plugin-slurm": (
        f"{_PLUGIN}:query_job_status",
        f"{_PLUGIN}.job_status_query:query_job_status",
        *(f"{_PLUGIN}:Executor.{method}" for method in _EXECUTOR_METHODS),
    ),
    "snakemake-executor-plugin-slurm-jobstep": (f"{_PLUGIN}_jobstep:subprocess.Popen",),
}


def require_internals() -> None:
    """Refuse a release of Snakemake or of a plugin that lacks one of `PARTS`."""
    for package, parts in PARTS.items():
        for part in parts:
            try:
                resolve_name(part)
            except (ImportError, AttributeError) as error:
                raise KperpError(
                    f"kperp does not work with {package} {version(package)}, which lacks {part}; "
                    f"install the version that {ROOT / 'envs' / 'requirements.txt'} names"
                ) from error
