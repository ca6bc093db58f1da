"""`kperp status`."""

import click

from kperp.cli.options import configured
from kperp.config.run import Config

_MOST_NOTES = 30


@click.command()
@configured
def status(config: Config) -> None:
    """Count the replicas that are done, set aside, missing, stale or corrupt, and say what to run.

    Reads every file of the fit in full, so it finds damage that Snakemake does not.
    """
    from kperp.pipeline.status import inspect, is_locked, mending_commands, spans

    found = inspect(config)
    click.echo(f"{config.outdir}: {config.replicas} replicas")
    for condition, numbers in found.replicas.items():
        listed = f"  ({spans(numbers)})" if numbers else ""
        click.echo(f"  {condition:<9} {len(numbers):>6}{listed}")
    for note in found.notes[:_MOST_NOTES]:
        click.echo(note)
    if unshown := found.notes[_MOST_NOTES:]:
        click.echo(f"... and {len(unshown)} more")
    if found.finished:
        click.echo("The fit is complete.")
        return
    if is_locked():
        click.echo(
            "This folder is locked: Snakemake is running here, or was killed. "
            "Go on only when it and its jobs have ended."
        )
    click.echo("To mend the run (on a cluster, with --profile slurm in place of --cores all):")
    for command in mending_commands(config, found):
        click.echo(f"    {command}")
