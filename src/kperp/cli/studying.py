"""The steps that turn a study's finished fits into its result."""

from typing import TYPE_CHECKING

import click

from kperp.cli.options import configured, threads_option

if TYPE_CHECKING:
    from kperp.config.run import Config

_NAMES = ("closure", "closure_check", "budget", "recursion", "ablation", "scan", "coverage")


@click.command()
@click.argument("name", type=click.Choice(_NAMES))
@configured
def study(config: "Config", name: str) -> None:
    """Evaluate a study whose fits are finished; `snakemake NAME` also runs the fits."""
    from kperp.run.steps import recording
    from kperp.studies.evaluate import evaluate
    from kperp.studies.outcome import describe, write_outcome

    with recording(config, name):
        outcome = evaluate(config, name)
        write_outcome(config, name, outcome)
    click.echo(describe(outcome))


@click.command()
@click.argument("number", type=click.IntRange(1))
@configured
def recursion_round(config: "Config", number: int) -> None:
    """Compare a finished round of the recursion with the real data."""
    from kperp.studies.recursion import compare_round

    compare_round(config, number)


@click.command()
@click.argument("number", type=click.IntRange(2))
@threads_option
@configured
def recursion_generator(config: "Config", number: int, threads: int) -> None:
    """Move the recursion's generator toward the real data, for round NUMBER."""
    from kperp.studies.recursion import move_generator

    move_generator(config, number, threads)
