"""Commands that make a working directory and run the workflow in it."""

import os
import shlex
from pathlib import Path

import click

from kperp.pipeline import workdir


@click.command()
@click.argument("directory", type=click.Path(file_okay=False, path_type=Path))
def init(directory: Path) -> None:
    """Make DIRECTORY a working directory. Files that are already there are kept."""
    directory = directory.expanduser()
    for name, created in workdir.initialise(directory).items():
        click.echo(f"{'created' if created else 'kept   '} {directory / name}")
    if not workdir.runs_kperp(directory / "Snakefile"):
        click.echo(
            f"Warning: {directory / 'Snakefile'} is not kperp's. Move it away and run this again.",
            err=True,
        )
    click.echo(f"Edit config.yaml, then: cd {shlex.quote(str(directory))} && kperp run")


class _Verbatim(click.Command):
    """Hands on all arguments as typed: click would drop the `--` that ends Snakemake's lists."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, args if args in (["-h"], ["--help"]) else ["--", *args])


@click.command(cls=_Verbatim)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def run(arguments: tuple[str, ...]) -> None:
    """Run the workflow here, on all cores. ARGUMENTS are Snakemake's: targets, -n, --profile."""
    command = workdir.snakemake_command(list(arguments))
    # Replacing this process leaves signals and the exit status to Snakemake.
    os.execve(command[0], command, os.environ | workdir.writable_caches())
