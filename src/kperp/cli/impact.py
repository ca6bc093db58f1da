"""`kperp impact`, and the steps that its workflow runs."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from kperp.cli.importing import reading_options
from kperp.cli.options import configured, threads_option
from kperp.cli.starting import run
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.resources import ROOT

_folder = click.argument("folder", type=click.Path(path_type=Path))


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("outdir", type=click.Path(path_type=Path))
@click.argument("table")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
@click.option("--norm", type=float, help="Relative normalisation uncertainty of the measurement.")
@click.option("--syst", type=float, help="Its relative point-to-point systematic.")
@click.option("--z-over-a", type=float, help="Z/A of the target.  [default: 0.5 for a file]")
@reading_options
@click.pass_context
def impact(
    context: click.Context, outdir: Path, table: str, arguments: tuple[str, ...], **options: Any
) -> None:
    """Say how far the measurement planned in TABLE would narrow the bands of the fit in OUTDIR.

    TABLE has kinematics, and `error` or `relative_error`. The results go to OUTDIR/impact.
    ARGUMENTS are those of `kperp run`, such as -n, --brief and --profile slurm.
    """
    from kperp.analysis.asked_table import asked_dataset
    from kperp.analysis.fit import Fit
    from kperp.config.loading import DEFAULT_FILE, load_config
    from kperp.studies.impact.planned import check_fit, planned_points
    from kperp.studies.impact.request import TABLE, Request
    from kperp.theory.setup import import_implementation

    if DEFAULT_FILE.exists():
        # The workflow reports bad settings, once ARGUMENTS have been laid over them.
        with suppress(KperpError):
            import_implementation(load_config())
    fit = Fit(outdir)
    check_fit(fit)
    dataset = asked_dataset(fit.config, table, options)
    planned_points(fit, dataset)
    folder = fit.outdir.resolve() / "impact" / Path(table).resolve().stem
    if set(str(folder)) & set("{}\n"):
        raise KperpError(f"{folder}: the workflow needs a path without braces or line breaks")
    if any(folder in path.resolve().parents for path in dataset.paths()):
        raise KperpError(f"{table} lies among the study's results, in {folder}; move it elsewhere")
    try:
        Request(folder, fit.path.name, fit.provenance["stamp"], len(fit), dataset).write()
    except OSError as error:
        raise KperpError(f"cannot write to {folder}: {error.strerror or error}") from None
    workflow = "--snakefile", str(ROOT / "workflow" / "impact.smk")
    context.invoke(run, arguments=(str(folder / TABLE), *workflow, *arguments))


@click.command(hidden=True)
@_folder
@configured
def impact_prepare(config: Config, folder: Path) -> None:
    """Predict the planned points of the impact study in FOLDER."""
    from kperp.studies.impact.planned import Planned, requested_fit
    from kperp.studies.impact.refit import check_model
    from kperp.studies.impact.request import Request

    request = Request.read(folder)
    check_model(fit := requested_fit(request), config)
    Planned.of(fit, request.dataset).write(request)


@click.command(hidden=True)
@_folder
@click.argument("first", type=click.IntRange(1))
@click.argument("last", type=click.IntRange(1))
@threads_option
@configured
def impact_refit(config: Config, folder: Path, first: int, last: int, threads: int) -> None:
    """Refit the replicas FIRST to LAST of the impact study in FOLDER."""
    from kperp.studies.impact.refit import refit_batch
    from kperp.studies.impact.request import Request

    refit_batch(Request.read(folder), first, last, config, threads)


@click.command(hidden=True)
@_folder
@configured
def impact_compare(config: Config, folder: Path) -> None:
    """Write the tables and the figure of the impact study in FOLDER."""
    from kperp.figures.impact import write_impact_figure
    from kperp.studies.impact.compare import Impact
    from kperp.studies.impact.planned import Planned, requested_fit
    from kperp.studies.impact.refit import read_batches
    from kperp.studies.impact.request import Request

    request = Request.read(folder)
    fit = requested_fit(request)
    batches = read_batches(request, request.batch_files(config.batch_size))
    result = Impact.of(fit, Planned.read(request, fit), batches)
    write_impact_figure(fit, result, request)
    result.write(request)
