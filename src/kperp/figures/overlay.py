"""Two fits overlaid, with the distance between them."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kperp.analysis.compare import Comparison, compared_values, distance
from kperp.analysis.intervals import Band, band
from kperp.arrays import Array
from kperp.figures import style
from kperp.figures.places import k_axis, k_reach, places_among, probed_places
from kperp.figures.style import Entry
from kperp.models.collins_soper import REFERENCE_SCALE

_NAME_CHARACTERS = 40
_LOOKS = (style.BLUE, "-"), (style.RED, "--")


def _places(compared: Comparison) -> list[tuple[float, float]]:
    if compared.distances.empty:
        return [probed_places(fit, 1)[0] for fit in compared.fits]
    return places_among(compared.distances, "x", 3)


def _draw_pair(top: Axes, bottom: Axes, along: Array, bands: list[Band]) -> None:
    """Draw both fits' bands above their distance."""
    for values, (color, dashes), name in zip(bands, _LOOKS, "AB", strict=True):
        style.draw_band(top, along, values, color, linestyle=dashes, gid=name)
    bottom.plot(along, distance(*bands), color="black", gid="distance")
    for level in (-1, 1):
        bottom.axhline(level, color="0.4", linewidth=0.6, linestyle=":")


def overlay(compared: Comparison) -> Figure:
    """The profiles, or else the u quark's TMDs, at up to three places; and the kernels, if any."""
    places, pid, kernels = _places(compared), compared.pids[0], compared.collins_soper
    figure, count = style.new_figure(4.0), len(places) + (kernels is not None)
    grid = figure.subplots(2, count, sharex="col", squeeze=False, height_ratios=(2, 1))
    if kernels is not None:
        top, bottom = grid[:, -1]
        bands = [Band(*(kernels[f"{key}_{name}"] for key in Band._fields)) for name in "AB"]
        _draw_pair(top, bottom, kernels["b"].to_numpy(), bands)
        top.set_title(rf"$K(b, \mu$ = {REFERENCE_SCALE:g} GeV$)$")
        bottom.set(xlabel=r"$b$ [GeV$^{-1}$]", xlim=(0, kernels["b"].max()))
    for (x, Q), (top, bottom) in zip(places, grid.T[: len(places)], strict=True):
        k = k_axis(k_reach(Q) if pid else compared.fits[0].config.figures.k_max)
        bands = [band(compared_values(fit, pid, x, k, Q)) for fit in compared.fits]
        _draw_pair(top, bottom, k, bands)
        for fit in compared.fits:
            for axes in (top, bottom):
                style.shade_extrapolation(axes, fit, x, Q, k[-1])
        top.set(title=style.place_label(x, Q), ylim=(min(0, top.dataLim.y0), None))
        bottom.set_xlabel(style.K_LABEL)
    tmd_label = rf"$f_{{1,u}}(x, k_\perp; Q)$ {style.PER_GEV2}"
    grid[0, 0].set_ylabel(tmd_label if pid else style.PROFILE_LABEL)
    grid[1, 0].set_ylabel(r"$(A - B)\,/\,\sigma$")
    entries: list[Entry] = []
    for fit, (color, dashes), name in zip(compared.fits, _LOOKS, "AB", strict=True):
        folder = str(fit.outdir)
        if len(folder) > _NAME_CHARACTERS:
            folder = f"…{folder[-_NAME_CHARACTERS:]}"
        chi2 = rf"$\chi^2/N$ = {fit.summary['chi2_per_point']:.2f}"
        label = f"{name}: {style.literal(folder)}, {chi2}, {style.band_label(fit)}"
        entries.append((style.band_key(color, linestyle=dashes), label))
    style.legend(figure, [*entries, style.shade_entry("extrapolation of either fit")], ncols=1)
    return figure
