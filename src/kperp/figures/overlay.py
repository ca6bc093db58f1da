"""Two fits overlaid, with the distance between them."""

from matplotlib.figure import Figure

from kperp.analysis.compare import Comparison, distance
from kperp.analysis.intervals import band
from kperp.figures import style
from kperp.figures.places import fitted_panels, places_among
from kperp.figures.style import Entry
from kperp.figures.tmds import k_axis

_NAME_CHARACTERS = 40


def _places(compared: Comparison) -> list[tuple[float, float]]:
    if compared.distances.empty:
        return [places_among(fitted_panels(fit), "x1", 1)[0] for fit in compared.fits]
    return places_among(compared.distances, "x", 3)


def overlay(compared: Comparison) -> Figure:
    places, k = _places(compared), k_axis(compared.fits[0].config.figures.k_max)
    looks = (style.BLUE, "-"), (style.RED, "--")
    figure = style.new_figure(4.0)
    grid = style.columns_of_two(figure, len(places), 2)
    for (x, Q), (top, bottom) in zip(places, grid.T, strict=True):
        first, second = (band(fit.profile(x, k, Q)) for fit in compared.fits)
        for values, (color, dashes), name in zip((first, second), looks, "AB", strict=True):
            style.draw_band(top, k, values, color, linestyle=dashes, gid=name)
        bottom.plot(k, distance(first, second), color="black", gid="distance")
        for level in (-1, 1):
            bottom.axhline(level, color="0.4", linewidth=0.6, linestyle=":")
        for fit in compared.fits:
            for axes in (top, bottom):
                style.shade_extrapolation(axes, fit, x, Q, k[-1])
        top.set_title(style.place_label(x, Q))
        bottom.set_xlabel(style.K_LABEL)
    grid[0, 0].set(ylabel=style.PROFILE_LABEL, ylim=(0, None))
    grid[1, 0].set_ylabel(r"$(s_A - s_B)\,/\,\sigma$")
    entries: list[Entry] = []
    for fit, (color, dashes), name in zip(compared.fits, looks, "AB", strict=True):
        folder = str(fit.outdir)
        if len(folder) > _NAME_CHARACTERS:
            folder = f"…{folder[-_NAME_CHARACTERS:]}"
        chi2 = rf"$\chi^2/N$ = {fit.summary['chi2_per_point']:.2f}"
        label = f"{name}: {style.literal(folder)}, {chi2}, {style.band_label(fit)}"
        entries.append((style.band_key(color, linestyle=dashes), label))
    style.legend(figure, [*entries, style.shade_entry("extrapolation of either fit")], ncols=1)
    return figure
