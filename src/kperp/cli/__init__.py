"""The `kperp` command. Subcommands import what they need when they run, so `--help` is quick."""

import importlib
import pkgutil
from typing import Any

import click

from kperp import __version__
from kperp.errors import KperpError
from kperp.figures.backend import ignore_backend
from kperp.io.console import substitute_unprintable
from kperp.io.memory import tune_memory


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        substitute_unprintable()
        ignore_backend()
        tune_memory()
        return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KperpError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Extract transverse-momentum distributions from Drell-Yan data."""


for _found in pkgutil.iter_modules(__path__):
    for _member in vars(importlib.import_module(f"{__name__}.{_found.name}")).values():
        if isinstance(_member, click.Command):
            main.add_command(_member)
