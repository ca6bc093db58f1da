"""Commands that hand a fit to other programs."""

from typing import TYPE_CHECKING

import click

from kperp.cli.options import configured, step

if TYPE_CHECKING:
    from kperp.config.run import Config


@click.command()
@step("export")
def export(config: "Config") -> None:
    """Write the ensemble as NeoPDF, lhagrid_tmd1 and TMDlib grids in export/."""
    from kperp.analysis.fit import Fit
    from kperp.export.grids import export_grids

    export_grids(Fit(config.outdir), config)


@click.command("export-models")
@click.argument("number", type=click.IntRange(1))
@configured
def export_models(config: "Config", number: int) -> None:
    """Write replica NUMBER's two networks as .keras files in export/models/."""
    from kperp.export import models

    for path in models.export_models(config, number):
        click.echo(path)
