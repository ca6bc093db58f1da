"""Evolved TMDs from low to high Q."""

import numpy as np
from matplotlib.axes import Axes

from kperp.analysis.both_bands import tmd_bands
from kperp.analysis.fit import Fit
from kperp.config.figures import Figures
from kperp.figures import style
from kperp.figures.places import k_axis, k_end
from kperp.figures.style import K_LABEL, PER_GEV2, QUARKS, Entry, Plate

_PIDS = (2, 1, -2, -1)
_DECADES = 4.5


def draw_scales(axes: Axes, fit: Fit, settings: Figures, pid: int) -> list[Entry]:
    """x·f at `tmd_x` and each `slice_Q`, dashed where it is extrapolation. Returns its legend."""
    x, k = settings.tmd_x, np.geomspace(min(0.1, settings.k_max / 10), settings.k_max, 161)
    entries: list[Entry] = []
    for index, Q in enumerate(settings.slice_Q):
        # Beyond k = Q a TMD describes nothing.
        shown, color = k[: max(2, np.sum(k <= Q))], style.colour(index)
        values = tmd_bands(fit, pid, x, shown, Q).times(x)
        style.draw_bands(axes, shown, values, color, ls="--", lw=0.8, gid=f"{pid} at {Q:g}")
        inside = fit.supported(x, shown, Q)
        axes.plot(
            shown[inside], values.mean[inside], color=color, lw=1.5, gid=f"supported at {Q:g}"
        )
        entries.append((style.band_key(color), f"$Q$ = {Q:g} GeV"))
    top = 2 * max(axes.dataLim.y1, 1e-12)
    axes.set(xlim=k[[0, -1]], ylim=(top / 10**_DECADES, top), xscale="log", yscale="log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel=K_LABEL, ylabel=rf"$x f_{{1,{QUARKS[pid]}}}(x, k_\perp; Q)$ {PER_GEV2}")
    axes.set_title(f"${QUARKS[pid]}$ at $x$ = {x:g}")
    return [*entries, (style.line_key(linestyle="--", linewidth=0.8), "extrapolation")]


def evolution(fit: Fit, settings: Figures) -> Plate:
    """The u and d quarks and antiquarks, each with all scales on one pair of axes."""
    figure = style.new_figure(6.0)
    for axes, pid in zip(figure.subplots(2, 2).flat, _PIDS, strict=True):
        entries = draw_scales(axes, fit, settings, pid)
    style.legend(figure, [*entries, *style.band_entries(fit)], ncols=3)
    caption = (
        "The TMDs broaden as Q rises; μ = √ζ = Q. Curves are solid inside the support of the data, "
        "and dashed outside it. They end at k = Q, or earlier where they turn negative, as a "
        f"resummed TMD may once k nears Q. {style.bands_sentence(fit)}"
    )
    return Plate(figure, f"Evolution of the TMDs at x = {settings.tmd_x:g}", caption)


def tmd_grid(fit: Fit, settings: Figures) -> Plate:
    """Four flavours, in a row for each `slice_x` and a column for each `slice_Q`."""
    x, scales = np.array(settings.slice_x), settings.slice_Q
    figure = style.new_figure(0.9 + 1.55 * len(x))
    grid = figure.subplots(len(x), len(scales), sharex="col", squeeze=False)
    looks = [(style.colour(index), style.dashes(index)) for index in range(len(_PIDS))]
    for column, Q in zip(grid.T, scales, strict=True):
        k = k_axis(k_end(fit, settings, Q))
        for pid, (color, dashes) in zip(_PIDS, looks, strict=True):
            values = tmd_bands(fit, pid, x[:, None], k, Q).times(x[:, None])
            for index, axes in enumerate(column):
                style.draw_bands(axes, k, values.row(index), color, ls=dashes, lw=1, gid=str(pid))
        for axes, at in zip(column, x, strict=True):
            style.shade_extrapolation(axes, fit, at, Q, k[-1])
            axes.set_title(style.place_label(at, Q), size=8, pad=3)
            axes.set_ylim(bottom=min(0, axes.dataLim.y0))
        column[-1].set_xlabel(K_LABEL)
    figure.supylabel(rf"$x f_1(x, k_\perp; Q)$ {PER_GEV2}", size=9)
    entries: list[Entry] = [
        (style.band_key(color, linestyle=dashes), f"${QUARKS[pid]}$")
        for pid, (color, dashes) in zip(_PIDS, looks, strict=True)
    ]
    entries += [*style.band_entries(fit), style.shade_entry()]
    style.legend(figure, entries, ncols=4 if fit.has_total else 6)
    caption = (
        "x·f of the light quarks and antiquarks. Each panel has its own scales, and grey marks "
        f"what lies outside the support of the data. {style.bands_sentence(fit)}"
    )
    return Plate(figure, "TMDs over x and Q", caption)
