"""How the fit went: its pulls, the reach of its data, and its training."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.figures import style
from kperp.figures.cross_sections import marker_entry
from kperp.figures.places import fitted_panels, window
from kperp.figures.style import BLUE, RED, Entry, Plate

_MARKERS = "osD^vP<X>"
_HISTORIES_SHOWN = 24


def _marker(index: int, size: float = 3) -> dict[str, Any]:
    return style.marker(_MARKERS[index % len(_MARKERS)], size, color=style.colour(index))


def _dataset_entries(fit: Fit) -> list[Entry]:
    return [
        (style.line_key(**_marker(index)), style.literal(name))
        for index, name in enumerate(fit.summary["datasets"])
    ]


def pulls(fit: Fit) -> Plate:
    figure = style.new_figure(3.1)
    scatter, histogram = figure.subplots(1, 2, width_ratios=(1.7, 1))
    points = fit.points.assign(ratio=fit.points["qT"] / fit.points["Q"])
    for index, (_, own) in enumerate(points.groupby("dataset", sort=False)):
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
    return Plate(figure, "Pulls", caption)


def _legend_columns(fit: Fit) -> int:
    longest = max(map(len, fit.summary["datasets"]))
    return max(1, 110 // (max(longest, 10) + 8))


def reach(fit: Fit) -> Plate:
    figure = style.new_figure(3.9, 5.5)
    axes = figure.subplots()
    axes.set_facecolor(style.SHADE)
    outline = Polygon(fit.support.outline, facecolor="white", edgecolor="0.4", linewidth=0.6)
    axes.add_patch(outline)
    panels = fitted_panels(fit)
    for index, name in enumerate(fit.summary["datasets"]):
        own, look = panels[panels["dataset"] == name], _marker(index, 4.5)
        for side, fill in (("x1", "full"), ("x2", "left")):
            axes.vlines(own[side], own["Q_low"], own["Q_high"], color=style.colour(index), lw=0.7)
            axes.plot(
                own[side], own["Q"], fillstyle=fill, markerfacecoloralt="white", gid=side, **look
            )
    x, Q = window(fit, 2, 2)
    axes.set(xlim=x, ylim=Q, xlabel="$x$", ylabel=style.Q_LABEL)
    sides: list[Entry] = [
        (style.line_key(**style.marker(size=4.5, fillstyle=fill)), label)
        for fill, label in (("full", "$x_1$, beam"), ("left", "$x_2$, target"))
    ]
    entries = [*_dataset_entries(fit), *sides, style.shade_entry()]
    style.legend(figure, entries, ncols=max(1, _legend_columns(fit) - 2))
    caption = (
        "Where the data constrain the profile: x₁ and x₂ of each fitted panel, with bars over its "
        "mass bin. The white region is their convex hull, the support. Within it the profile is "
        f"supported up to k = {fit.config.cuts.qT_over_Q:g} Q, and at most "
        f"{fit.support.largest_qT:g} GeV; between the panels it is interpolated."
    )
    return Plate(figure, "Coverage in x and Q", caption)


def _curves(axes: Axes, curves: list[Array], color: str) -> None:
    lines = [np.column_stack([np.arange(1, len(curve) + 1), curve]) for curve in curves]
    axes.add_collection(LineCollection(lines, color=color, linewidth=0.5, alpha=0.5))


def histories(fit: Fit) -> Plate:
    figure = style.new_figure(4.6)
    (first, labels), (chi2, final) = figure.subplots(2, 2)
    stage1 = list(dict(fit.stage1["history"]).values())
    stage2 = fit.replicas["history"][:_HISTORIES_SHOWN]
    _curves(first, [history[:, 0] for history in stage1], BLUE)
    _curves(first, [history[:, 1] for history in stage1], RED)
    first.set(title="Stage I", xlabel="epoch", ylabel="loss")
    style.legend(first, [(style.line_key(BLUE), "training"), (style.line_key(RED), "validation")])
    for column, (axes, label) in enumerate(((labels, "label loss"), (chi2, r"$\chi^2/N$"))):
        _curves(axes, list(stage2[:, :, column]), BLUE)
        axes.axvline(fit.config.stage2.pretrain_steps + 0.5, color="black", lw=0.6, ls=":")
        axes.set(title="Stage II", xlabel="Adam step", ylabel=label)
    for axes in (first, labels, chi2):
        axes.autoscale()
        if axes.dataLim.y1 > 0:
            axes.set_yscale("log")
            axes.autoscale()
        axes.set_xlim(left=0)
    final.hist(fit.replicas["chi2"], bins="sturges", color=BLUE, alpha=0.45)
    final.set(title="After the polish", xlabel=r"$\chi^2/N$ of a replica", ylabel="replicas")
    final.yaxis.get_major_locator().set_params(integer=True)
    caption = (
        f"Training of the first {len(stage1)} replica(s). Stage II fits the Stage-I labels up to "
        "the dotted line, and the cross-sections too after it. The last panel holds all "
        f"{len(fit)}. Each χ² here is against the replica's own fluctuated data and PDF member, "
        "and so is larger than the reported one."
    )
    return Plate(figure, "Training histories", caption)
