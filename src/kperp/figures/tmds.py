"""Profiles and TMDs against k at fixed x and Q."""

import logging
from operator import methodcaller

import numpy as np
from matplotlib.axes import Axes

from kperp.analysis.both_bands import BothBands, tmd_bands
from kperp.analysis.fit import Fit
from kperp.config.figures import Figures
from kperp.config.run import Config
from kperp.features import FLAVOURED_PROFILES
from kperp.figures import style
from kperp.figures.places import k_axis, k_end, probed_places, supported_place
from kperp.figures.style import BLUE, K_LABEL, PER_GEV2, QUARKS, Entry, Plate
from kperp.run.stamps import is_current

_log = logging.getLogger(__name__)
_DECADES_BELOW_PEAK = 3


def tmds(fit: Fit, settings: Figures) -> Plate:
    """Six flavours at the chosen place; if that is extrapolation, first at one that is not."""
    places = [(settings.tmd_x, settings.tmd_Q)]
    note = "The shaded range is extrapolation."
    if not fit.supported(settings.tmd_x, 0, settings.tmd_Q):
        places.insert(0, supported_place(fit))
        note = (
            "The upper row lies inside the support of the data, up to the shaded range. The lower "
            "row lies outside it: every curve there is extrapolation."
        )
    figure = style.new_figure(0.4 + 2.6 * len(places))
    for row, (x, Q) in zip(figure.subplots(len(places), 2, squeeze=False), places, strict=True):
        for axes, sign in zip(row, (1, -1), strict=True):
            _flavours(axes, fit, sign, x, Q, k_end(fit, settings, Q))
    style.legend(figure, [*style.band_entries(fit), style.shade_entry()])
    shared = "All flavours share one profile and differ by their collinear PDFs alone. "
    caption = (
        "Unpolarised TMDs of the quarks (left) and antiquarks (right), as means over the replicas. "
        f"{'' if FLAVOURED_PROFILES in fit.provides else shared}{note} {style.bands_sentence(fit)}"
    )
    where = ", and at ".join(f"x = {x:.3g} and Q = {Q:.3g} GeV" for x, Q in places)
    return Plate(figure, f"TMDs at {where}", caption)


def _flavours(axes: Axes, fit: Fit, sign: int, x: float, Q: float, k_max: float) -> None:
    k = k_axis(k_max)
    entries: list[Entry] = []
    for index, pid in enumerate(sign * quark for quark in (2, 1, 3)):
        color, dashes = style.colour(index), style.dashes(index)
        values = tmd_bands(fit, pid, x, k, Q)
        style.draw_bands(axes, k, values, color, ls=dashes, gid=str(pid))
        entries.append((style.band_key(color, linestyle=dashes), f"${QUARKS[pid]}$"))
    style.shade_extrapolation(axes, fit, x, Q, k_max)
    axes.set(xlabel=K_LABEL, ylabel=rf"$f_1(x, k_\perp; Q)$ {PER_GEV2}")
    axes.set_ylim(bottom=min(0, axes.dataLim.y0))
    style.legend(axes, entries, title=style.place_label(x, Q), loc="upper right")


def slices(fit: Fit, settings: Figures, Q: float) -> Plate:
    """Six flavours against k at one Q in GeV, with a curve for each `slice_x`."""
    x, k = np.array(settings.slice_x), k_axis(settings.k_max)
    inside = fit.supported(x, 0, Q)
    dashes = ["-" if supported else "--" for supported in inside]
    figure = style.new_figure(6.6)
    grid = figure.subplots(3, 2, sharex=True)
    for axes, pid in zip(grid.T.flat, QUARKS, strict=True):
        values = tmd_bands(fit, pid, x[:, None], k, Q)
        peaks = values.mean[:, 0]
        peaks = peaks[peaks > 0] if (peaks > 0).any() else np.ones(1)
        axes.set_yscale("log")
        axes.set_ylim(peaks.min() / 10**_DECADES_BELOW_PEAK, 3 * peaks.max())
        for index in range(len(x)):
            line = {"linestyle": dashes[index], "gid": f"{pid} at {x[index]:g}"}
            style.draw_bands(axes, k, values.row(index), style.colour(index), **line)
        style.shade_extrapolation(axes, fit, x, Q, settings.k_max)
        axes.set_ylabel(rf"$f_{{1,{QUARKS[pid]}}}$ {PER_GEV2}")
        label = f"${QUARKS[pid]}$, $Q$ = {Q:g} GeV"
        axes.text(0.96, 0.94, label, transform=axes.transAxes, ha="right", va="top")
    for axes in grid[-1]:
        axes.set_xlabel(K_LABEL)
    entries: list[Entry] = [
        (
            style.line_key(style.colour(index), linestyle=dashes[index]),
            f"$x$ = {value:g}" + ("" if inside[index] else " (extrapolated)"),
        )
        for index, value in enumerate(x)
    ]
    entries += [style.shade_entry(), *style.band_entries(fit)]
    style.legend(figure, entries, ncols=3)
    caption = (
        "TMDs of the quarks (left) and antiquarks (right) at fixed values of x. Dashed curves lie "
        "outside the support of the data at every k, and the shaded range is extrapolation at "
        f"every x. Where a PDF is negative, its curve is absent. {style.bands_sentence(fit)}"
    )
    return Plate(figure, f"Slices in x at Q = {Q:g} GeV", caption)


def profiles_of_run(fit: Fit, config: Config) -> Plate:
    """`profiles`, with the central fit if the run has made it."""
    if not (central := is_current(config, "central")):
        _log.warning("The central fit is not drawn: `snakemake` has not made it for this fit")
    return profiles(fit, config.figures, central)


def profiles(fit: Fit, settings: Figures, central: bool) -> Plate:
    """The profile at up to three measured (x, Q); with `central`, beside the central fit."""
    places, k = probed_places(fit, 3), k_axis(settings.k_max)
    figure = style.new_figure(3.6, style.WIDTH if len(places) > 1 else 5.5)
    grid = style.columns_of_two(figure, len(places), 2.2)
    for (x, Q), (top, bottom) in zip(places, grid.T, strict=True):
        values = BothBands.of(fit, methodcaller("profile", x, k, Q))
        mean = np.where(values.mean > 0, values.mean, np.nan)
        style.draw_bands(top, k, values, BLUE, gid="mean")
        style.draw_bands(bottom, k, values.times(1 / mean), BLUE)
        if central:
            curve = fit.central_profile(x, k, Q)
            top.plot(k, curve, "--", color="black", linewidth=1, gid="central")
            bottom.plot(k, curve / mean, "--", color="black", linewidth=1)
        for axes in (top, bottom):
            style.shade_extrapolation(axes, fit, x, Q, settings.k_max)
        top.set_title(style.place_label(x, Q))
        bottom.set(xlabel=K_LABEL, ylim=(0, 2))
    grid[0, 0].set(ylabel=style.PROFILE_LABEL, ylim=(0, None))
    grid[1, 0].set_ylabel("ratio to mean")
    entries: list[Entry] = [(style.band_key(BLUE), f"mean and {style.band_label(fit)}")]
    caption = "The profile s, of unit mass over the plane, at measured values of x and Q. "
    if central:
        entries.append((style.line_key(linestyle="--", linewidth=1), "central fit"))
        caption += "The central fit is the single inversion of the mean Stage-I labels. "
    style.legend(figure, [*entries, *style.total_entries(fit), style.shade_entry()])
    return Plate(figure, "The profile", caption + style.bands_sentence(fit))
