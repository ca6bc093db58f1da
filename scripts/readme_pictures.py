"""Draw the README's two pictures from a finished evolved fit."""

from pathlib import Path

import click
import pandas as pd
from matplotlib.figure import Figure

from kperp.analysis.fit import Fit
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.features import COLLINS_SOPER, require
from kperp.figures import style
from kperp.figures.cross_sections import marker_entry, spectra
from kperp.figures.evolution import draw_scales
from kperp.figures.places import spread
from kperp.io.files import atomic

_PICTURES = Path(__file__).resolve().parents[1] / "docs" / "pictures"
_DPI = 130


def _panel(points: pd.DataFrame, preferred: str) -> pd.DataFrame:
    """The middle panel, of the preferred data set if the fit has it."""
    if (points["dataset"] == preferred).any():
        points = points[points["dataset"] == preferred]
    return points[points["panel"] == spread(list(points["panel"].unique()), 1)[0]]


def data_and_fit(fit: Fit) -> Figure:
    """One fixed-target spectrum and one from the collider of highest energy."""
    points = fit.points
    collider = points["y_low"].notna()
    if collider.all() or not collider.any():
        raise KperpError(f"{fit.outdir} needs both fixed-target and collider data")
    highest = points[collider & (points["sqrt_s"] == points["sqrt_s"].max())]
    shown = pd.concat([_panel(points[~collider], "E288_400"), _panel(highest, "ATLAS_13TeV")])
    entries = [marker_entry("fitted data", True), marker_entry("data beyond the cut", False)]
    return spectra(fit, shown, entries)


def tmd(fit: Fit) -> Figure:
    """The u quark at the preset's own x and scales."""
    figure = style.new_figure(3.3, 5.5)
    axes = figure.subplots()
    style.legend(axes, draw_scales(axes, fit, Config(preset="global").figures, 2), loc="lower left")
    style.legend(figure, [(style.patch_key(style.BLUE), style.band_label(fit))])
    return figure


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path), default="results/global")
@click.option("--output", "-o", type=click.Path(path_type=Path, file_okay=False), default=_PICTURES)
def main(folder: Path, output: Path) -> None:
    try:
        fit = Fit(folder)
        require(fit.provides, [COLLINS_SOPER], "A picture for the README")
        with style.journal_style():
            for name, figure in {"data_and_fit": data_and_fit(fit), "tmd": tmd(fit)}.items():
                with atomic(output / f"{name}.png") as scratch:
                    figure.savefig(scratch, format="png", dpi=_DPI)
                click.echo(f"Wrote {output / name}.png")
    except KperpError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
