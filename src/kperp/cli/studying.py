"""The steps that turn a study's finished fits into its result."""

import click

from kperp.cli.options import step, threads_option
from kperp.config.run import Config
from kperp.run.steps import ALL_STUDIES


@click.command()
@click.argument("name", type=click.Choice(list(ALL_STUDIES)))
@step
def study(config: Config, name: str) -> None:
    """Evaluate a study whose fits are finished; `snakemake NAME` also runs the fits."""
    from kperp.studies.outcome import describe, evaluate

    click.echo(describe(evaluate(config, name)))
    if name == "budget":
        from kperp.analysis.fit import current_fit
        from kperp.figures.budget import write_budget_figure

        write_budget_figure(current_fit(config), config)


@click.command()
@click.argument("number", type=click.IntRange(1))
@step
def recursion_round(config: Config, number: int) -> None:
    """Compare a finished round of the recursion with the real data."""
    from kperp.studies.recursion import compare_round

    compare_round(config, number)


@click.command()
@click.argument("number", type=click.IntRange(1))
@threads_option
@step
def recursion_generator(config: Config, number: int, threads: int) -> None:
    """Move the generator of the recursion's round NUMBER toward the real data."""
    from kperp.studies.recursion import move_generator

    move_generator(config, number, threads)
