"""Commands that show finished fits."""

from pathlib import Path

import click

from kperp.cli.options import step, threads_option
from kperp.config.run import Config


@click.command()
@threads_option
@step
def figures(config: Config, threads: int) -> None:
    """Draw the figures, as PDF and PNG files in figures/."""
    from kperp.figures.names import figure_folder
    from kperp.figures.write import write_figures

    click.echo(f"Drew {len(write_figures(config, threads))} figures in {figure_folder(config)}")


@click.command()
@step
def report(config: Config) -> None:
    """Write report.html from the fit, its figures and the studies that have been run."""
    from kperp.report.page import write_report

    click.echo(f"Wrote {write_report(config)}")


@click.command()
@click.argument("first", metavar="A", type=click.Path(path_type=Path))
@click.argument("second", metavar="B", type=click.Path(path_type=Path))
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path, file_okay=False),
    default="results/compare",
    show_default=True,
    help="The folder for the figure and the tables.",
)
def compare(first: Path, second: Path, output: Path) -> None:
    """Overlay the fits in folders A and B, and give their χ² and the distance between them."""
    from kperp.analysis.compare import compare
    from kperp.analysis.fit import Fit
    from kperp.figures.overlay import overlay
    from kperp.figures.style import journal_style, save

    compared = compare(Fit(first), Fit(second))
    click.echo(compared)
    compared.write(output)
    with journal_style():
        save(overlay(compared), output, "overlay", compared.fits[0].config.figures.dpi)
    click.echo(f"The figure and the tables are in {output}")
