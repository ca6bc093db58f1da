"""How the fit went: its pulls, and the reach of its data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.figures import style
from kperp.figures.cross_sections import marker_entry
from kperp.figures.names import experiments
from kperp.figures.places import probed_panels, window
from kperp.figures.style import BLUE, Entry, Plate
from kperp.theory.points import by_process

_MARKERS = "osD^vP<X>"
# How the markers of the first and the second leg are filled.
_FILLS = {1: "full", 2: "left"}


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


def _cut_ratio(fit: Fit) -> Array:
    """The qT/Q by which its Process's cut judges each point."""
    ratio = np.empty(len(fit.points))
    for process, rows in by_process(fit.points, fit.theory.setup):
        qT, Q = process.cut_variables(fit.points.iloc[rows], fit.config.cuts)
        ratio[rows] = qT / Q
    return ratio


def pulls(fit: Fit) -> Plate:
    """Each point's pull against its qT/Q, and the distribution of the fitted points' pulls."""
    figure = style.new_figure(3.1)
    scatter, histogram = figure.subplots(1, 2, width_ratios=(1.7, 1))
    points = fit.points.assign(ratio=_cut_ratio(fit))
    for index, datasets in enumerate(_series(fit).values()):
        series = points[points["dataset"].isin(datasets)]
        for fitted, part in series.groupby("fitted"):
            face = {"gid": "fitted"} if fitted else {"gid": "beyond", "markerfacecolor": "none"}
            scatter.plot(part["ratio"], part["pull"], **_marker(index), **face)
    end = 1.04 * points["ratio"].max() + 0.001
    *tighter, widest = sorted({process.cut(fit.config.cuts) for process in fit.theory.processes})
    style.shade(scatter, widest, end)
    for cut in tighter:
        scatter.axvline(cut, color="0.4", linewidth=0.6, linestyle=":")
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
    if tighter:
        caption += " A dotted line marks the cut of a process whose fitted range ends sooner."
    return Plate(figure, "Pulls", caption)


def _legend_columns(fit: Fit) -> int:
    longest = max(map(len, _series(fit)))
    return max(1, 110 // (max(longest, 10) + 8))


def kinematic_map(fit: Fit) -> Plate:
    """Where the fitted panels probe the hadrons, side by side for each profile that they learn."""
    sharing: dict[str, list[str]] = {}
    for hadron, distribution in fit.theory.distributions.items():
        sharing.setdefault(distribution.profile_model, []).append(hadron)
    figure = style.new_figure(4.0)
    (row,) = figure.subplots(1, len(sharing), squeeze=False)
    limits = []
    for axes, hadrons in zip(row, sharing.values(), strict=True):
        widest = max(hadrons, key=lambda hadron: fit.support_of(hadron).outline[:, 1].max())
        _draw_probes(axes, fit, widest)
        support, names = fit.support_of(widest), ", ".join(hadrons)
        limits.append(f"k = {support.qT_over_Q:g} Q, and at most {support.largest_qT:.3g} GeV")
        if len(fit.theory.distributions) > 1:
            axes.set_title(style.literal(style.elided(names, 45)))
            limits[-1] += f" ({names})"
    legs: list[Entry] = []
    for leg, fill in _FILLS.items():
        labels = dict.fromkeys(process.leg_labels[leg - 1] for process in fit.theory.processes)
        legs.append((style.line_key(**style.marker(size=4.5, fillstyle=fill)), " or ".join(labels)))
    entries = [*_dataset_entries(fit), *legs, style.shade_entry()]
    style.legend(figure, entries, ncols=_legend_columns(fit))
    caption = (
        "Where the data constrain the TMDs: the two momentum fractions of each fitted panel, with "
        "bars over its range of Q. The white region is their convex hull, the support. Within it "
        f"they are supported up to {'; '.join(limits)}; between the panels they are interpolated."
    )
    if not np.allclose(fit.theory.probes["x"], fit.theory.probes["x_near"]):
        caption += (
            " A horizontal bar spans a range that is integrated over, such as one of rapidity, "
            "with the marker at its far end, or where the rate has all but ended."
        )
    return Plate(figure, "Coverage in x and Q", caption)


def _draw_probes(axes: Axes, fit: Fit, hadron: str) -> None:
    """A hadron's support, with a marker for each leg of a panel that bears on its profile."""
    support, panels = fit.support_of(hadron), probed_panels(fit, hadron)
    axes.set_facecolor(style.SHADE)
    axes.add_patch(Polygon(support.outline, facecolor="white", edgecolor="0.4", linewidth=0.6))
    for index, datasets in enumerate(_series(fit).values()):
        bars: dict[str, Any] = {"colors": style.colour(index), "linewidth": 0.7}
        look: dict[str, Any] = _marker(index, 4.5) | {"markerfacecoloralt": "white"}
        for leg, probed in panels[panels["dataset"].isin(datasets)].groupby("leg"):
            axes.vlines(probed["x"], probed["Q_low"], probed["Q_high"], **bars)
            axes.hlines(probed["Q"], probed["x_near"], probed["x"], **bars)
            axes.plot(probed["x"], probed["Q"], fillstyle=_FILLS[leg], gid=f"x{leg}", **look)
    x, Q = window(fit, 2, 2, hadron)
    scale = "log" if support.logarithmic else "linear"
    axes.set(xscale=scale, yscale=scale)
    axes.set(xlim=x, ylim=Q, xlabel=f"${fit.distribution(hadron).fraction}$", ylabel=style.Q_LABEL)
    if support.logarithmic:
        style.plain_log_ticks(axes.xaxis)
        style.plain_log_ticks(axes.yaxis)
