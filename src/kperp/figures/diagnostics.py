"""How the fit went: its pulls, and the reach of its data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Polygon

from kperp.analysis.fit import Fit
from kperp.analysis.probed import probed_panels
from kperp.data.collider import core_masses
from kperp.figures import style
from kperp.figures.cross_sections import marker_entry
from kperp.figures.names import experiments
from kperp.figures.places import window
from kperp.figures.style import BLUE, Entry, Plate

_MARKERS = "osD^vP<X>"


def _marker(index: int, size: float = 3) -> dict[str, Any]:
    return style.marker(_MARKERS[index % len(_MARKERS)], size, color=style.colour(index))


def _series(fit: Fit) -> dict[str, list[str]]:
    """The data sets that share a marker: whole experiments, if the colours would run out."""
    names = fit.summary["datasets"]
    return (
        {name: [name] for name in names}
        if len(names) <= len(style.COLOURS)
        else experiments(fit.config)
    )


def _dataset_entries(fit: Fit) -> list[Entry]:
    return [
        (style.line_key(**_marker(index)), style.literal(name))
        for index, name in enumerate(_series(fit))
    ]


def _cut_ratio(fit: Fit) -> pd.Series:
    """The qT/Q by which the cut judges each point."""
    points = fit.points
    qT = points["qT"]
    if fit.config.cuts.edges and "qT_high" in points:
        qT = points["qT_high"].where(points["observable"] != "invariant").fillna(qT)
    return qT / core_masses(points)["Q_low" if fit.config.cuts.edges else "Q"]


def pulls(fit: Fit) -> Plate:
    figure = style.new_figure(3.1)
    scatter, histogram = figure.subplots(1, 2, width_ratios=(1.7, 1))
    points = fit.points.assign(ratio=_cut_ratio(fit))
    for index, datasets in enumerate(_series(fit).values()):
        own = points[points["dataset"].isin(datasets)]
        for fitted, part in own.groupby("fitted"):
            face = {"gid": "fitted"} if fitted else {"gid": "beyond", "markerfacecolor": "none"}
            scatter.plot(part["ratio"], part["pull"], **_marker(index), **face)
    end = 1.04 * points["ratio"].max() + 0.001
    style.shade(scatter, fit.config.cuts.qT_over_Q, end)
    scatter.axhline(0, color="black", linewidth=0.5)
    scatter.set(xlim=(0, end), xlabel="$q_T/Q$", ylabel=r"pull, (data $-$ fit)$/\sigma$")
    # Large pulls beyond the cut must not flatten those of the fitted points.
    if compressed := points["pull"].abs().max() > 8:
        limits = scatter.get_ylim()
        scatter.set_yscale("symlog", linthresh=4, linscale=1.5)
        ticks = [sign * size for size in (2, 4, 10, 30, 100, 1000) for sign in (-1, 1)]
        scatter.set_yticks([0, *ticks], ["0", *(f"${tick}$" for tick in ticks)])
        scatter.set_ylim(1.2 * min(limits[0], -4), 1.2 * max(limits[1], 4))

    fitted = points["pull"][points["fitted"]].to_numpy()
    end = max(4, np.ceil(np.abs(fitted).max()))
    edges = np.linspace(-end, end, 21)
    histogram.stairs(np.histogram(fitted, edges)[0], edges, fill=True, color=BLUE, alpha=0.45)
    z = np.linspace(-end, end, 201)
    normal = len(fitted) * (edges[1] - edges[0]) * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    histogram.plot(z, normal, color="black", linewidth=0.9)
    histogram.set(xlabel="pull", ylabel="fitted points", xlim=(-end, end))
    histogram.yaxis.get_major_locator().set_params(integer=True)
    others = [marker_entry("beyond the cut", False), (style.line_key(), "unit normal")]
    style.legend(figure, [*_dataset_entries(fit), *others], ncols=_legend_columns(fit))
    caption = (
        "Pulls after the fitted shifts. Left: every point, open beyond the cut"
        f"{'; the scale is logarithmic beyond ±4' if compressed else ''}. Right: the "
        f"{len(fitted)} fitted points, whose mean is {fitted.mean():.2f} and standard deviation "
        f"{fitted.std():.2f}, against a unit normal distribution."
    )
    if fit.config.cuts.edges:
        caption += " As in the cut, qT/Q is taken at the edges of a bin that make it largest."
    return Plate(figure, "Pulls", caption)


def _legend_columns(fit: Fit) -> int:
    longest = max(map(len, _series(fit)))
    return max(1, 110 // (max(longest, 10) + 8))


def reach(fit: Fit) -> Plate:
    figure = style.new_figure(4.0)
    axes = figure.subplots()
    axes.set_facecolor(style.SHADE)
    outline = Polygon(fit.support.outline, facecolor="white", edgecolor="0.4", linewidth=0.6)
    axes.add_patch(outline)
    panels = probed_panels(fit)
    for index, datasets in enumerate(_series(fit).values()):
        own, look = panels[panels["dataset"].isin(datasets)], _marker(index, 4.5)
        colour = style.colour(index)
        for side, fill in (("x1", "full"), ("x2", "left")):
            axes.vlines(own[side], own["Q_low"], own["Q_high"], colors=colour, linewidth=0.7)
            axes.hlines(own["Q"], own[f"{side}_near"], own[side], colors=colour, linewidth=0.7)
            axes.plot(
                own[side], own["Q"], fillstyle=fill, markerfacecoloralt="white", gid=side, **look
            )
    x, Q = window(fit, 2, 2)
    axes.set(xscale=style.scale_of(fit), yscale=style.scale_of(fit))
    axes.set(xlim=x, ylim=Q, xlabel="$x$", ylabel=style.Q_LABEL)
    if fit.support.logarithmic:
        style.plain_log_ticks(axes.xaxis)
        style.plain_log_ticks(axes.yaxis)
    sides: list[Entry] = [
        (style.line_key(**style.marker(size=4.5, fillstyle=fill)), label)
        for fill, label in (("full", "$x_1$, beam"), ("left", "$x_2$, target"))
    ]
    entries = [*_dataset_entries(fit), *sides, style.shade_entry()]
    style.legend(figure, entries, ncols=_legend_columns(fit))
    caption = (
        "Where the data constrain the TMDs: x₁ and x₂ of each fitted panel, with bars over its "
        "mass bin. The white region is their convex hull, the support. Within it they are "
        f"supported up to k = {fit.config.cuts.qT_over_Q:g} Q, and at most "
        f"{fit.support.largest_qT:g} GeV; between the panels they are interpolated."
    )
    if not np.allclose(panels["x1"], panels["x1_near"]):
        caption += (
            " A horizontal bar spans a range of rapidity, with the marker at its far end, or where "
            "the rate has all but ended."
        )
    return Plate(figure, "Coverage in x and Q", caption)
