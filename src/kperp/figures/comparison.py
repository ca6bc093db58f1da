"""This fit beside other extractions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from kperp.analysis.both_bands import tmd_bands
from kperp.analysis.fit import Fit
from kperp.analysis.intervals import Band
from kperp.config.figures import Figures
from kperp.figures import style
from kperp.figures.curves import PLACE, Curves, read_curves
from kperp.figures.places import k_axis
from kperp.figures.style import BLUE, PER_GEV2, QUARKS, Entry, Plate

_DECADES = 4


def comparison_with_file(fit: Fit, settings: Figures) -> Plate:
    """`comparison` with the curves that `figures.comparison` names."""
    return comparison(fit, read_curves(settings.comparison_file))


def comparison(fit: Fit, curves: Curves) -> Plate:
    """x·f against k in a row for each (pid, x, Q) of the curves, on two scales."""
    colours = {
        label: style.colour(1 + index % (len(style.COLOURS) - 1))
        for index, label in enumerate(curves.rows["label"].unique())
    }
    places = curves.rows.groupby(PLACE, sort=False)
    figure = style.new_figure(0.4 + 0.1 * len(colours) + 2.6 * places.ngroups)
    grid = figure.subplots(places.ngroups, 2, squeeze=False)
    for (linear, log), (_, rows) in zip(grid, places, strict=True):
        _place(linear, log, fit, rows, colours)
    entries: list[Entry] = [
        (style.band_key(BLUE, linestyle="--"), f"this fit, {style.band_label(fit)}"),
        *style.total_entries(fit),
        *((style.band_key(color), style.literal(label)) for label, color in colours.items()),
        style.shade_entry("extrapolation of this fit"),
    ]
    style.legend(figure, entries, ncols=2)
    caption = (
        "This fit beside other extractions, on linear and logarithmic scales, as x·f and (right "
        "axis) as f. Fits differ in their data, perturbative order and definition of the TMD, so "
        f"the comparison is qualitative. For this fit: {style.bands_sentence(fit)}"
    )
    if curves.citations:
        caption += f" Sources: {'; '.join(curves.citations)}."
    return Plate(figure, "Comparison with other extractions", caption)


def _place(linear: Axes, log: Axes, fit: Fit, rows: pd.DataFrame, colours: dict[str, str]) -> None:
    pid, x, Q = (rows[key].iloc[0].item() for key in PLACE)
    k, pdf = k_axis(rows["k"].max() or 1.0), fit.inputs.pdf
    known = pdf.x_range[0] <= x <= pdf.x_range[1] and pdf.Q_range[0] <= Q <= pdf.Q_range[1]
    ours = tmd_bands(fit, pid, x, k, Q).times(x) if known else None
    title = f"${QUARKS[pid]}$, {style.place_label(x, Q)}"
    for axes in (linear, log):
        for label, curve in rows.sort_values("k").groupby("label"):
            values = Band(*(curve[key].to_numpy() for key in ("xf", "low", "high")))
            marker = "o" if len(curve) == 1 else ""
            style.draw_band(axes, curve["k"], values, colours[label], marker=marker, gid="other")
        if ours:
            style.draw_bands(axes, k, ours, BLUE, linestyle="--", gid="own")
        else:
            note = "outside this fit's PDF table"
            axes.text(0.96, 0.94, note, transform=axes.transAxes, ha="right", va="top")
        style.shade_extrapolation(axes, fit, x, Q, k[-1])
        axes.set(xlabel=style.K_LABEL, title=title)
    linear.set(ylabel=rf"$x f_1(x, k_\perp; Q)$ {PER_GEV2}", ylim=(min(0, linear.dataLim.y0), None))
    shown = np.r_[rows["xf"], ours.mean if ours else []]
    if shown.max() > 0:
        log.set_ylim(max(shown.min() / 2, shown.max() / 10**_DECADES), 2 * shown.max())
        log.set_yscale("log")
    for axes in (linear, log):
        axes.tick_params(which="both", right=False)
        right = axes.secondary_yaxis("right", functions=(lambda xf: xf / x, lambda f: f * x))
    right.set_ylabel(rf"$f_1(x, k_\perp; Q)$ {PER_GEV2}")
