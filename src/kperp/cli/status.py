"""`kperp status`."""

from pathlib import Path

import click

from kperp.cli.options import configured
from kperp.config.loading import validated
from kperp.config.run import Config

_MOST_NOTES = 30


@click.command()
@click.argument(
    "folder", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@configured
def status(config: Config, folder: Path | None) -> None:
    """Count the replicas that are done, set aside, missing, stale or corrupt, and say what to run.

    Reads every file of the fit in full, so it finds damage that Snakemake does not. The fit,
    in FOLDER or else in `outdir`, is judged by the settings that made it.
    """
    from kperp.pipeline import status as run

    asked = validated(config.dump() | {"outdir": folder or config.outdir})
    config, differing = run.own_settings(asked, may_grow=folder is None)
    if differing:
        click.echo(f"{config.outdir} was made with other settings, by which it is judged:")
        click.echo("\n".join(f"  {difference}" for difference in differing))
    if cause := run.why_final(config):
        click.echo(
            f"{config.outdir} holds a finished fit, which kperp.load opens. A run would replace "
            f"it, since {cause}; to fit again, choose another outdir."
        )
        return
    found = run.inspect(config)
    click.echo(f"{config.outdir}: {config.replicas} replicas")
    for condition, numbers in found.replicas.items():
        listed = f"  ({run.spans(numbers)})" if numbers else ""
        click.echo(f"  {condition:<9} {len(numbers):>6}{listed}")
    for note in found.notes[:_MOST_NOTES]:
        click.echo(note)
    if unshown := found.notes[_MOST_NOTES:]:
        click.echo(f"... and {len(unshown)} more")
    if found.finished:
        click.echo("The fit is complete.")
    if run.is_locked():
        click.echo(
            "This folder is locked: Snakemake is running here, or was killed. "
            "Go on only when it and its jobs have ended."
        )
    elif found.finished:
        return
    click.echo("To mend the run (on a cluster, with --profile slurm in place of --cores all):")
    for command in run.mending_commands(config, found):
        click.echo(f"    {command}")
