"""The uncertainty budget against k."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import Band
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.features import FACTORISED_TMDS
from kperp.figures import style
from kperp.figures.budget_sources import FIXED_COLUMNS, budget_sources
from kperp.figures.names import figure_folder
from kperp.figures.places import places_among
from kperp.figures.style import BLUE, Entry, Plate

_COMPONENTS = {
    "experimental": "experimental",
    "pdf": "PDF",
    "algorithmic": "algorithmic",
    "integration": "integration",
    "accuracy": "methodological accuracy",
    "precision": "methodological precision",
}
_COLUMNS = (
    "x",
    "k",
    "Q",
    "supported",
    "mean",
    "low",
    "high",
    "total_low",
    "total_high",
    *_COMPONENTS,
)


def read_budget(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    """The study's table, which must have these columns."""
    try:
        table = pd.read_csv(path)
        if missing := [name for name in columns if name not in table]:
            raise ValueError(f"it lacks the column {missing[0]}")
    except (OSError, ValueError) as error:
        raise KperpError(f"cannot read {path}: {error}; run `snakemake -f budget`") from None
    return table.drop(columns="format_version", errors="ignore")


def budget(table: pd.DataFrame, k_max: float, band_label: str) -> Plate:
    places = places_among(table[table["supported"]] if table["supported"].any() else table, "x", 3)
    figure = style.new_figure(5.0)
    grid = style.columns_of_two(figure, len(places))
    for (x, Q), (top, bottom) in zip(places, grid.T, strict=True):
        own = table[(table["x"] == x) & (table["Q"] == Q) & (table["k"] <= k_max)].sort_values("k")
        k, mean = own["k"], own["mean"].where(own["mean"] > 0)
        style.draw_band(top, k, Band(own["mean"], own["low"], own["high"]), BLUE)
        for edge in ("total_low", "total_high"):
            top.plot(k, own[edge], color="black", linewidth=0.6, gid=edge)
        for index, name in enumerate(_COMPONENTS):
            line = {"color": style.colour(index), "linestyle": style.dashes(index), "gid": name}
            bottom.plot(k, 100 * own[name] / mean, **line)
        total = 50 * (own["total_high"] - own["total_low"]) / mean
        bottom.plot(k, total, color="black", linewidth=0.6, gid="total")
        for axes in (top, bottom):
            style.shade(axes, np.max(k[own["supported"]].to_numpy(), initial=0), k_max)
        top.set_title(style.place_label(x, Q))
        bottom.set(xlim=(0, k_max), xlabel=style.K_LABEL)
    grid[0, 0].set(ylabel=style.PROFILE_LABEL, ylim=(0, None))
    grid[1, 0].set(ylabel=r"$1\sigma$ uncertainty relative to $s$ [%]", ylim=(0.01, 300))
    grid[1, 0].set_yscale("log", nonpositive="mask")
    grid[1, 0].yaxis.set_major_formatter("{x:g}")
    entries: list[Entry] = [
        (style.band_key(BLUE), band_label),
        (style.line_key(linewidth=0.6), "total, with the methodological term"),
        style.shade_entry(),
        *(
            (style.line_key(style.colour(index), linestyle=style.dashes(index)), label)
            for index, label in enumerate(_COMPONENTS.values())
        ),
    ]
    style.legend(figure, entries, ncols=3)
    caption = (
        "Above: the profile with the ensemble's band and the edges of the total band. Below: the "
        "size of each component, and half the width of the total band, relative to the profile. "
        "A curve has gaps where its source is lost in the noise of the ensembles."
    )
    return Plate(figure, "Uncertainty budget", caption)


def write_budget_figure(fit: Fit, config: Config) -> style.Plate:
    """Draw the budget study's table, and keep it with the other figures."""
    of_profile = FACTORISED_TMDS in fit.provides
    draw, columns = (budget, _COLUMNS) if of_profile else (budget_sources, FIXED_COLUMNS)
    table = read_budget(config.outdir / "tables" / "budget.csv", columns)
    with style.journal_style():
        plate = draw(table, config.figures.k_max, style.band_label(fit))
        style.save(plate.figure, figure_folder(config), "budget", config.figures.dpi)
    return plate
