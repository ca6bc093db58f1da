"""The steps of an extraction, in the order that the workflow runs them."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kperp.cli.options import configured, step, threads_option
from kperp.config.run import Config
from kperp.run.layout import varied_fit
from kperp.run.steps import STAGES

if TYPE_CHECKING:
    from kperp.inputs import Inputs


def _checked_inputs(config: Config) -> "Inputs":
    """Build and check the inputs, and print their warnings and how many points are fitted."""
    from kperp.inputs import build_inputs
    from kperp.pipeline.checks import check_settings
    from kperp.pipeline.idle import idle_settings

    inputs = build_inputs(config)
    check_settings(config, inputs)
    # The real fit has warned of what its budget's variations inherit.
    idle = [] if varied_fit(config) else idle_settings(config)
    for warning in (*idle, *inputs.warnings):
        click.echo(f"Warning: {warning}", err=True)
    for name, points in inputs.points.groupby("dataset", sort=False):
        fitted, panels = points["fitted"].sum(), points["panel"].nunique()
        click.echo(f"{name}: {fitted} of {len(points)} points fitted, in {panels} panel(s)")
    return inputs


@click.command()
@configured
def check(config: Config) -> None:
    """Check the config, the data and the PDFs, as a run does before it trains."""
    _checked_inputs(config)
    click.echo("Nothing stands in the way of a fit.")


@click.command()
@click.argument("names", nargs=-1)
@click.option("--needed", is_flag=True, help="Keep the tables that are current.")
@threads_option
@configured
def tabulate(config: Config, names: tuple[str, ...], needed: bool, threads: int) -> None:
    """Make the theory's tables of the data sets NAMES (by default all)."""
    from kperp.io.files import write_json
    from kperp.io.progress import Progress
    from kperp.run.layout import tables_receipt
    from kperp.theory.stored import is_current, write_tables

    asked = list(names or [dataset.name for dataset in config.datasets])
    wanted = [name for name in asked if not (needed and is_current(config, name))]
    progress = Progress(len(wanted))
    for path in write_tables(config, wanted, threads):
        click.echo(f"wrote {path} ({progress.advance()})")
    if not names:
        write_json(tables_receipt(config), {"datasets": asked})


@click.command()
@configured
def prepare(config: Config) -> None:
    """Check the data and the PDFs, and write inputs.h5."""
    from kperp.inputs import write_inputs

    write_inputs(config, _checked_inputs(config))


@click.command()
@click.argument("numbers", required=False)
@click.option(
    "--through",
    type=click.Choice(list(STAGES)),
    help="Stop after this stage, and write no receipt for the batch.",
)
@threads_option
@step
def train(config: Config, numbers: str | None, through: str | None, threads: int) -> None:
    """Train replicas NUMBERS (7, or 1-24; by default all), skipping those that are done."""
    from kperp.pipeline.receipts import write_receipt
    from kperp.training.batch import train_batch

    ends = re.fullmatch(r"(\d+)(?:-(\d+))?", numbers or f"1-{config.replicas}")
    batch = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
    if not batch or batch[0] < 1:
        raise click.BadParameter(f"{numbers!r} is not a number from 1, or a range such as 1-24")
    train_batch(config, batch, through or "stage2", threads)
    if through is None:
        write_receipt(config, batch)


@click.command()
@threads_option
@step
def gather(config: Config, threads: int) -> None:
    """Gather the replicas into tmd.h5 and summary.json."""
    from kperp.training.gather import gather

    summary = gather(config, threads)
    click.echo(f"{config.outdir}: gathered {summary['replicas']} replicas")


@click.command()
@threads_option
@step
def central(config: Config, threads: int) -> None:
    """Invert the mean Stage-I labels, into central.h5."""
    from kperp.training.central import train_central

    train_central(config, threads)


@click.command()
@step
def tables(config: Config) -> None:
    """Write the bands as CSV files in tables/."""
    from kperp.analysis.fit import current_fit
    from kperp.analysis.tables import write_tables
    from kperp.run.stamps import manifested

    fit = current_fit(config)
    with manifested(config, "tables"):
        write_tables(fit, config.outdir / "tables")


@click.command()
@click.argument("fit", required=False, type=click.Path(exists=True, path_type=Path))
@configured
def summary(config: Config, fit: Path | None) -> None:
    """Print a finished fit's χ², its warnings and where its results are.

    FIT is its folder or its tmd.h5; by default, `outdir`.
    """
    from kperp.analysis.verdict import verdict
    from kperp.run.summaries import stored_summary

    fit = fit or config.outdir
    folder = fit.parent if fit.is_file() else fit
    click.echo(verdict(config.model_copy(update={"outdir": folder}), stored_summary(fit)))
