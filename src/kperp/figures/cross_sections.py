"""Data against the fit: a spectrum for each panel, with its ratio to the fit beneath."""

import math
import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.features import CORRELATED_ERRORS
from kperp.figures import style
from kperp.figures.style import BLUE, RED, Entry, Plate
from kperp.theory.measurements import normalised_panels
from kperp.theory.points import by_process
from kperp.theory.process import PanelAxes

_COLUMNS = 4
# Inches. Fixed margins, because a layout engine takes seconds over this many axes.
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.28, 0.06, 0.45, 0.2
_TICKS, _TITLE, _SPECTRUM, _RATIO, _BELOW = 0.36, 0.33, 0.88, 0.46, 0.17
_OWN_LABEL = 0.16
_WIDEST_RATIO = 1.0
# Over a wider range than this factor, the minor ticks of so small a panel run together.
_MINOR_TICKS_WITHIN = 50
_CHARACTERS_PER_INCH = 19
_LEGEND_COLUMNS, _LEGEND_ROW = 3, 0.17
# The panels that share a pair of axes.
Frame = list[tuple[pd.DataFrame, PanelAxes]]


def cross_sections(fit: Fit, experiment: str, datasets: list[str]) -> Plate:
    """All panels of one experiment's data sets."""
    points = fit.points[fit.points["dataset"].isin(datasets)]
    processes = [process for process, _ in by_process(points, fit.theory.setup)]
    cuts = " or ".join(dict.fromkeys(f"{each.cut(fit.config.cuts):g} Q" for each in processes))
    entries = [marker_entry("fitted data", True)]
    if not points["fitted"].all():
        entries.append(marker_entry("data beyond the cut", False))
    figure = spectra(fit, points, entries)
    measured = " and ".join(dict.fromkeys(process.measured for process in processes))
    caption = (
        f"{measured} of {experiment} in each panel, and below each its ratio to the fit. "
        f"Open points lie beyond the cut qT < {cuts} and were not "
        "fitted; triangles mark points off the scale. The curve is the prediction of the "
        "reported χ², with the fitted nuisance shifts. The band is that of the "
        "replicas' own predictions, each with its normalisation draw divided out, so it need "
        f"not be centred on the curve. {style.band_sentence(fit)}"
    )
    if any(CORRELATED_ERRORS in process.provides for process in processes):
        caption += " Error bars are the uncorrelated errors; the correlated ones shift the curve."
    for sentence in dict.fromkeys(filter(None, (process.beyond_cut for process in processes))):
        caption += f" {sentence}"
    if len(list(normalised_panels(points))):
        caption += " Each normalised spectrum has a free normalisation: only its shape is tested."
    return Plate(figure, f"{experiment} against the fit", caption)


def marker_entry(label: str, fitted: bool) -> Entry:
    """A legend entry for data: a filled marker if they were fitted, and else an open one."""
    return style.line_key(markerfacecolor="black" if fitted else "white", **style.marker()), label


def spectra(fit: Fit, points: pd.DataFrame, entries: list[Entry]) -> Figure:
    """A spectrum and a ratio for each panel, on the axes that its Process gives.

    `points` are rows of `fit.points`; a column `truth`, if there is one, is drawn too. `entries`
    lead the legend.
    """
    frames = _frames(fit, points)
    layouts = [layout for frame in frames for _, layout in frame]
    curves = sorted({layout.curve for layout in layouts} - {""}, key=_by_numbers)
    colours = {curve: style.colour(index) for index, curve in enumerate(curves)}
    # Panels that differ in an axis need room for a label each.
    mixed = len({layout.y_label for layout in layouts}) > 1
    mixed_x = len({layout.x_label for layout in layouts}) > 1
    ticks, below = _TICKS + _OWN_LABEL * mixed, _BELOW + _OWN_LABEL * mixed_x
    logarithmic = all(layout.logarithmic for layout in layouts)
    rows = math.ceil(len(frames) / (_COLUMNS if logarithmic else _COLUMNS - 1))
    columns = math.ceil(len(frames) / rows)
    width = style.WIDTH if columns > 1 else 0.8 * style.WIDTH
    margin = 0.02 if mixed else _LEFT
    across = (width - margin - _RIGHT) / columns
    upper, lower = (size * min(across / 1.65, 1.9) for size in (_SPECTRUM, _RATIO))
    down = _TITLE + upper + lower + below
    top = _TOP + _LEGEND_ROW * math.ceil(len(curves) / _LEGEND_COLUMNS)
    height = top + rows * down + _BOTTOM
    figure = Figure(figsize=(width, height))
    for index, frame in enumerate(frames):
        (row, column), layout = divmod(index, columns), frame[0][1]
        left, span = (margin + column * across + ticks) / width, (across - ticks) / width
        bottom = height - top - (row + 1) * down + below
        spectrum = figure.add_axes((left, (bottom + lower) / height, span, upper / height))
        ratio = figure.add_axes((left, bottom / height, span, lower / height))
        _draw_frame(spectrum, ratio, frame, colours)
        if mixed_x:
            ratio.set_xlabel(layout.x_label, size=7.5, labelpad=1)
        if mixed:
            spectrum.set_ylabel(layout.y_label, size=7.5, labelpad=1)
            ratio.set_ylabel("ratio", size=7.5, labelpad=1)
        for axis in (spectrum.xaxis, spectrum.yaxis, ratio.xaxis, ratio.yaxis):
            if not axis.get_label_text():
                # Otherwise every tick is measured again, to place a label that is not there.
                axis.set_label_coords(0, 0)
    if not mixed_x:
        figure.supxlabel(layouts[0].x_label, y=0.03 / height, size=10)
    if not mixed:
        label = f"{layouts[0].y_label}, and ratio to the fit"
        figure.supylabel(label, x=0.04 / width, y=0.5 - 0.1 / height, size=10 if rows > 1 else 8)
    entries = [
        *entries,
        *([] if curves else [style.shade_entry()]),
        (style.line_key("black" if curves else RED), "fit"),
        (style.patch_key("black" if curves else RED), style.band_label(fit)),
        *((style.band_key(colour), curve) for curve, colour in colours.items()),
    ]
    style.legend(figure, entries, loc="upper center", ncols=_LEGEND_COLUMNS, borderaxespad=0.1)
    return figure


def _by_numbers(label: str) -> tuple[list[float], str]:
    """Sorts labels by the numbers in them, so that 0.2 comes before 0.25."""
    return [float(number) for number in re.findall(r"[0-9]+\.?[0-9]*", label)], label


def _frames(fit: Fit, points: pd.DataFrame) -> list[Frame]:
    """Each panel has a frame of its own, unless it is a curve among others with its title."""
    frames: dict[object, Frame] = {}
    for number, panel in points.groupby("panel"):
        layout = fit.theory.setup.process(panel["process"].iloc[0]).axes(panel, fit.config.cuts)
        shared = panel["dataset"].iloc[0], layout.title, layout.y_label
        frames.setdefault(shared if layout.curve else number, []).append((panel, layout))
    return list(frames.values())


def _draw_frame(spectrum: Axes, ratio: Axes, frame: Frame, colours: dict[str, str]) -> None:
    """The panels of one frame, and their ratios to the fit."""
    panel, layout = pd.concat([panel for panel, _ in frame]), frame[0][1]
    if layout.logarithmic:
        spectrum.set_yscale("log")
        spectrum.yaxis.set_major_locator(LogLocator(numticks=5))
        spectrum.yaxis.set_minor_formatter(NullFormatter())
        limits = _spectrum_limits(panel)
        if limits[1] > _MINOR_TICKS_WITHIN * limits[0]:
            spectrum.minorticks_off()
    else:
        spectrum.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], prune="lower"))
        limits = 0, 1.12 * max((panel["value"].abs() + panel["sigma"]).max(), panel["high"].max())
    of_ratio = _ratio_limits(panel, _divisor(panel), layout.logarithmic)
    for points, own in frame:
        colour = colours.get(own.curve)
        draw_data_and_fit(spectrum, points, own, np.ones(len(points)), limits, colour)
        draw_data_and_fit(ratio, points, own, _divisor(points), of_ratio, colour)
    end = max(max(1.07 * own.centres.max() + 0.02, own.edges[1].max()) for _, own in frame)
    for axes in (spectrum, ratio):
        # A bin that reaches over the cut lies wholly beyond it. Curves each have their own cut.
        if not layout.curve:
            style.shade(axes, layout.edges[0][~panel["fitted"]].min(initial=layout.cut), end)
        axes.set_xlim(0, end)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.tick_params(labelsize=7, length=2.5, pad=2)
    spectrum.tick_params(labelbottom=False)
    ratio.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="both"))
    inches = spectrum.bbox.width / spectrum.figure.dpi + _TICKS
    spectrum.set_title(
        _title(panel["dataset"].iloc[0], layout, inches), size=7.5, pad=2.5, y=1, linespacing=1.2
    )


def _divisor(panel: pd.DataFrame) -> Array:
    """The prediction. It vanishes beyond twice k_max, where no ratio exists."""
    return np.where(panel["prediction"] > 0, panel["prediction"], np.nan)


def _title(dataset: str, layout: PanelAxes, inches: float) -> str:
    """Two lines that fit the width. Above the axes, they can hide no data."""
    beside, below = layout.title
    room = max(9, int(_CHARACTERS_PER_INCH * inches - len(beside)))
    return f"{style.literal(style.elided(dataset, room))}, {beside}\n{below}"


def _spectrum_limits(panel: pd.DataFrame) -> tuple[float, float]:
    """Set by the data and the fitted range: the fit's far tail may fall by many decades."""
    fitted = panel[panel["fitted"]]
    top = max((panel["value"] + panel["sigma"]).max(), panel["high"].max(), panel["sigma"].max())
    shown = np.r_[panel["value"], fitted["prediction"], fitted["low"], top]
    # Over a decade, so that a labelled tick is always in view.
    return np.clip(shown[shown > 0].min() / 2.5, 1e-7 * top, top / 8), 1.6 * top


def _ratio_limits(panel: pd.DataFrame, divisor: Array, falls_steeply: bool) -> tuple[float, float]:
    """A range about 1 that shows the fitted points and the band."""
    miss = np.abs(panel[["value", "low", "high"]].to_numpy().T / divisor - 1)
    # One large error bar may leave the frame, so that the others can be seen.
    error = np.minimum(panel["sigma"], 2 * panel["sigma"].median())
    miss[0] += error / divisor
    reach = np.nanmax(miss[:, panel["fitted"]], initial=0.005)
    if not panel["fitted"].all():
        # Some room for the points beyond the cut, but not so much that precise data are lost.
        room = 0.6 if falls_steeply else 1.5 * reach
        reach = max(reach, min(0.6, room)) if panel["fitted"].any() else _WIDEST_RATIO
    reach = min(1.15 * reach, _WIDEST_RATIO)
    return 1 - reach, 1 + reach


def draw_data_and_fit(
    axes: Axes,
    panel: pd.DataFrame,
    layout: PanelAxes,
    divisor: Array,
    limits: tuple[float, float],
    colour: str | None = None,
) -> None:
    """The data, the fit and its band, all over `divisor`, and all in one `colour` if given."""
    of_fit, of_data = colour or RED, colour or "black"
    axes.set_ylim(*limits)
    centres, edges = layout.centres, layout.edges
    value, sigma, low, high, prediction = (
        panel[key].to_numpy() / divisor for key in ("value", "sigma", "low", "high", "prediction")
    )
    curve = np.stack([centres, low, high, prediction])
    if (edges[0] < edges[1]).all():
        # A prediction is a mean over its bin. Missing bins break the steps.
        steps = np.repeat(curve[:, :, None], 2, axis=2)
        steps[0] = edges.T
        gaps = 2 * np.flatnonzero(~np.isclose(edges[0, 1:], edges[1, :-1])) + 2
        curve = np.insert(steps.reshape(len(curve), -1), gaps, np.nan, axis=1)
    elif len(centres) == 1:
        # A lone point would give a curve and a band of no length.
        curve = np.repeat(curve, 2, axis=1)
        curve[0] += [-0.03, 0.03]
    axes.fill_between(*curve[:3], color=of_fit, alpha=0.28, linewidth=0, gid="band")
    axes.plot(curve[0], curve[3], color=of_fit, linewidth=0.9, gid="fit")
    if "truth" in panel:
        axes.plot(centres, panel["truth"] / divisor, "--", color=BLUE, linewidth=0.9, gid="truth")
    for fitted, face in ((True, of_data), (False, "white")):
        chosen = panel["fitted"].to_numpy() == fitted
        look = style.marker(color=of_data, markerfacecolor=face)
        bars = (value - sigma)[chosen], (value + sigma)[chosen]
        axes.vlines(centres[chosen], *bars, color=of_data, linewidth=0.5)
        axes.plot(centres[chosen], value[chosen], gid="fitted" if fitted else "beyond", **look)
        for off, edge, marker in ((value < limits[0], 0.05, "v"), (value > limits[1], 0.95, "^")):
            if (at := centres[chosen & off]).size:
                where = axes.get_xaxis_transform()
                look["marker"] = marker
                axes.plot(at, np.full(len(at), edge), transform=where, **look)
