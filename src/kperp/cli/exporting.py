"""Commands that hand a fit to other programs."""

import click

from kperp.cli.options import configured, step
from kperp.config.run import Config


@click.command()
@step
def export(config: Config) -> None:
    """Write the ensemble as NeoPDF, lhagrid_tmd1 and TMDlib grids in export/."""
    from kperp.analysis.fit import current_fit
    from kperp.export.grids import export_grids
    from kperp.run.stamps import manifested

    fit = current_fit(config)
    with manifested(config, "export"):
        export_grids(fit, config)


@click.command("export-models")
@click.argument("number", type=click.IntRange(1))
@configured
def export_models(config: Config, number: int) -> None:
    """Write replica NUMBER's networks as .keras files in export/models/."""
    from kperp.export import models

    for path in models.export_models(config, number):
        click.echo(path)
