"""`kperp status`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from kperp.cli.options import configured
from kperp.config.loading import validated
from kperp.config.run import Config

if TYPE_CHECKING:
    from kperp.pipeline.status import Status

_MOST_NOTES = 30


@click.command()
@click.argument(
    "folder", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@configured
def status(config: Config, folder: Path | None) -> None:
    """Say whether a fit and its results are whole and current, and what to run if they are not.

    Reads every file of the fit in full, so it finds damage that Snakemake does not. The fit,
    in FOLDER or else in `outdir`, is judged by the settings that made it.
    """
    from kperp.pipeline import status as run

    asked = validated(config.dump() | {"outdir": folder or config.outdir})
    config, differing = run.own_settings(asked, may_grow=folder is None)
    if cause := run.why_final(config):
        click.echo(
            f"{config.outdir} holds a finished fit, which kperp.load opens. A run would replace "
            f"it, since {cause}; to fit again, choose another outdir."
        )
        _show_differences(config, differing)
        return
    state = run.inspect(config)
    click.echo(_conclusion(config, state))
    _show_differences(config, differing)
    _show_details(config, state)
    if run.is_locked():
        click.echo(
            "This folder is locked: Snakemake is running here, or was killed. "
            "Go on only when it and its jobs have ended."
        )
    elif state.finished and not (state.foreign or state.targets):
        return
    click.echo("To mend the run (on a cluster, with --profile slurm in place of --cores all):")
    for command in run.mending_commands(config, state):
        click.echo(f"    {command}")


def _conclusion(config: Config, state: "Status") -> str:
    from kperp.pipeline.status import result_names
    from kperp.run.shelf import SHELF

    lines = []
    if not state.finished:
        lines.append(f"The run in {config.outdir} is unfinished or damaged.")
    if state.foreign:
        lines.append(
            f"Do not use these results in {config.outdir}, which are not of its fit: "
            f"{result_names(state.foreign)}."
        )
    if state.shelved:
        lines.append(
            f"The fit has been replaced, and these results have not been made again: "
            f"{result_names(state.shelved)}. The earlier ones are in {config.outdir / SHELF}."
        )
    return "\n".join(lines) or "The fit is complete."


def _show_differences(config: Config, differing: list[str]) -> None:
    if differing:
        click.echo(f"{config.outdir} was made with other settings, by which it is judged:")
        click.echo("\n".join(f"  {difference}" for difference in differing))


def _show_details(config: Config, state: "Status") -> None:
    from kperp.pipeline.status import spans

    click.echo(f"{config.outdir}: {config.replicas} replicas")
    for condition, numbers in state.replicas.items():
        listed = f"  ({spans(numbers)})" if numbers else ""
        click.echo(f"  {condition:<9} {len(numbers):>6}{listed}")
    for note in state.notes[:_MOST_NOTES]:
        click.echo(note)
    if unshown := state.notes[_MOST_NOTES:]:
        click.echo(f"... and {len(unshown)} more")
