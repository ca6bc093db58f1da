"""Data against the fit: a spectrum for each panel, with its ratio to the fit beneath."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.figures import style
from kperp.figures.style import BLUE, RED, Entry, Plate

_COLUMNS = 4
# Inches. Fixed margins, because a layout engine takes seconds over this many axes.
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.28, 0.06, 0.45, 0.2
_TICKS, _TITLE, _SPECTRUM, _RATIO, _BELOW = 0.36, 0.17, 0.92, 0.44, 0.17
_WIDEST_RATIO = 1.0
_TITLE_CHARACTERS_PER_INCH = 19


def cross_sections(fit: Fit, experiment: str, datasets: list[str]) -> Plate:
    points = fit.points[fit.points["dataset"].isin(datasets)]
    entries = [marker_entry("fitted data", True)]
    if not points["fitted"].all():
        entries.append(marker_entry("data beyond the cut", False))
    figure = spectra(fit, points, entries)
    caption = (
        f"Cross-sections of {experiment} in each mass bin, and below each its ratio to the fit. "
        f"Open points lie beyond the cut qT < {fit.config.cuts.qT_over_Q:g} Q and were not "
        "fitted; triangles mark points off the scale. The curve is the prediction of the "
        "reported χ², with the fitted normalisation and PDF shifts. The band is that of the "
        "replicas' own predictions, each with its normalisation draw divided out, so it need "
        f"not be centred on the curve. {style.band_sentence(fit)}"
    )
    return Plate(figure, f"{experiment} against the fit", caption)


def marker_entry(label: str, fitted: bool) -> Entry:
    return style.line_key(markerfacecolor="black" if fitted else "white", **style.marker()), label


def spectra(fit: Fit, points: pd.DataFrame, entries: list[Entry]) -> Figure:
    """`points` are rows of `fit.points`; a column `truth`, if there is one, is drawn too."""
    panels = [panel for _, panel in points.groupby("panel")]
    rows = math.ceil(len(panels) / _COLUMNS)
    columns = math.ceil(len(panels) / rows)
    width = style.WIDTH if columns > 1 else 0.8 * style.WIDTH
    across = (width - _LEFT - _RIGHT) / columns
    upper, lower = (size * min(across / 1.65, 1.9) for size in (_SPECTRUM, _RATIO))
    down = _TITLE + upper + lower + _BELOW
    height = _TOP + rows * down + _BOTTOM
    figure = Figure(figsize=(width, height))
    for index, panel in enumerate(panels):
        row, column = divmod(index, columns)
        left, span = (_LEFT + column * across + _TICKS) / width, (across - _TICKS) / width
        bottom = height - _TOP - (row + 1) * down + _BELOW
        spectrum = figure.add_axes((left, (bottom + lower) / height, span, upper / height))
        ratio = figure.add_axes((left, bottom / height, span, lower / height))
        _panel(spectrum, ratio, panel, fit.config.cuts.qT_over_Q)
    figure.supxlabel("$q_T$ [GeV]", y=0.03 / height, size=10)
    label = r"$E\,d^3\sigma/d^3q$ [pb/GeV$^2$], and ratio to the fit"
    figure.supylabel(label, x=0.04 / width, y=0.5 - 0.1 / height, size=10 if rows > 1 else 8.5)
    entries = [
        *entries,
        style.shade_entry(),
        (style.line_key(RED), "fit"),
        (style.patch_key(RED), style.band_label(fit)),
    ]
    style.legend(figure, entries, loc="upper center", ncols=3, borderaxespad=0.1)
    return figure


def _panel(spectrum: Axes, ratio: Axes, panel: pd.DataFrame, qT_over_Q: float) -> None:
    first = panel.iloc[0]
    prediction = panel["prediction"].to_numpy()
    # The prediction vanishes beyond twice k_max, where no ratio exists.
    divisor = np.where(prediction > 0, prediction, np.nan)
    spectrum.set_yscale("log")
    _draw(spectrum, panel, np.ones(len(panel)), _spectrum_limits(panel))
    _draw(ratio, panel, divisor, _ratio_limits(panel, divisor))
    end = 1.07 * panel["qT"].max() + 0.02
    for axes in (spectrum, ratio):
        style.shade(axes, qT_over_Q * first["Q"], end)
        axes.set_xlim(0, end)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.tick_params(labelsize=7, length=2.5, pad=2)
    spectrum.tick_params(labelbottom=False)
    spectrum.yaxis.set_major_locator(LogLocator(numticks=5))
    spectrum.yaxis.set_minor_formatter(NullFormatter())
    ratio.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="both"))
    name, masses = first["dataset"], f"{first['Q_low']:g}–{first['Q_high']:g} GeV"
    inches = spectrum.bbox.width / spectrum.figure.dpi + _TICKS
    half = max(4, int(_TITLE_CHARACTERS_PER_INCH * inches - len(masses) - 6) // 2)
    if len(name) > 2 * half + 1:
        name = f"{name[:half]}…{name[-half:]}"
    spectrum.set_title(f"{style.literal(name)}, $Q$ = {masses}", size=7.5, pad=2.5, y=1)
    side = f"$x_F$ = {first['xF']:.2g}" if first["fixed_xF"] else f"$y$ = {first['y']:.2g}"
    beam = rf"$\sqrt{{s}}$ = {first['sqrt_s']:.3g} GeV"
    spectrum.text(0.05, 0.06, f"{side}\n{beam}", size=6.5, transform=spectrum.transAxes)


def _spectrum_limits(panel: pd.DataFrame) -> tuple[float, float]:
    """Set by the data and the fitted range: the fit's far tail may fall by many decades."""
    fitted = panel[panel["fitted"]]
    top = max((panel["value"] + panel["sigma"]).max(), panel["high"].max(), panel["sigma"].max())
    shown = np.r_[panel["value"], fitted["prediction"], fitted["low"], top]
    # Over a decade, so that a labelled tick is always in view.
    return np.clip(shown[shown > 0].min() / 2.5, 1e-7 * top, top / 8), 1.6 * top


def _ratio_limits(panel: pd.DataFrame, divisor: Array) -> tuple[float, float]:
    edges = [panel["value"] - panel["sigma"], panel["value"] + panel["sigma"]]
    ratios = np.array([*edges, panel["low"], panel["high"]]) / divisor
    reach = np.nanmax(np.abs(ratios[:, panel["fitted"]] - 1), initial=0.02)
    if not panel["fitted"].all():
        reach = max(reach, 0.6) if panel["fitted"].any() else _WIDEST_RATIO
    reach = min(1.15 * reach, _WIDEST_RATIO)
    return 1 - reach, 1 + reach


def _draw(axes: Axes, panel: pd.DataFrame, divisor: Array, limits: tuple[float, float]) -> None:
    axes.set_ylim(*limits)
    qT = panel["qT"].to_numpy()
    value, sigma, low, high, prediction = (
        panel[key].to_numpy() / divisor for key in ("value", "sigma", "low", "high", "prediction")
    )
    curve = np.stack([qT, low, high, prediction])
    if len(qT) == 1:
        # A lone point would give a curve and a band of no length.
        curve = np.repeat(curve, 2, axis=1)
        curve[0] += [-0.03, 0.03]
    axes.fill_between(*curve[:3], color=RED, alpha=0.28, linewidth=0, gid="band")
    axes.plot(curve[0], curve[3], color=RED, linewidth=0.9, gid="fit")
    if "truth" in panel:
        axes.plot(qT, panel["truth"] / divisor, "--", color=BLUE, linewidth=0.9, gid="truth")
    for fitted, face in ((True, "black"), (False, "white")):
        own = panel["fitted"].to_numpy() == fitted
        look = style.marker(color="black", markerfacecolor=face)
        bars = (value - sigma)[own], (value + sigma)[own]
        axes.vlines(qT[own], *bars, color="black", linewidth=0.5)
        axes.plot(qT[own], value[own], gid="fitted" if fitted else "beyond", **look)
        for off, edge, marker in ((value < limits[0], 0.05, "v"), (value > limits[1], 0.95, "^")):
            if (at := qT[own & off]).size:
                where = axes.get_xaxis_transform()
                look["marker"] = marker
                axes.plot(at, np.full(len(at), edge), transform=where, **look)
