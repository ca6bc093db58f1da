"""The intrinsic part of evolved TMDs, flavour by flavour."""

from operator import methodcaller

from kperp.analysis.both_bands import BothBands
from kperp.analysis.fit import Fit
from kperp.config.figures import Figures
from kperp.features import FLAVOURED_PROFILES
from kperp.figures import style
from kperp.figures.places import k_axis, window
from kperp.figures.style import BLUE, K_LABEL, PER_GEV2, QUARKS, Entry, Plate

_OWN_PROFILES = {pid: f"${QUARKS[pid]}$" for pid in (2, 1, -2, -1)} | {3: "the other quarks"}
_ONE_PROFILE = {2: "all quarks"}
_K_END = 1.5


def intrinsic(fit: Fit, settings: Figures) -> Plate:
    """⟨k²⟩ against x for each profile, and then the profiles at `tmd_x`."""
    names = _OWN_PROFILES if FLAVOURED_PROFILES in fit.provides else _ONE_PROFILE
    # The intrinsic part has no Q, so any will do.
    x, Q, k = window(fit, 40, 2)[0], settings.tmd_Q, k_axis(min(_K_END, settings.k_max))
    figure = style.new_figure(4.6 if len(names) > 1 else 2.9)
    *panels, shapes = figure.subplots(*((2, 3) if len(names) > 1 else (1, 2))).flat
    widths = {pid: BothBands.of(fit, methodcaller("moment", 2, x, Q, pid)) for pid in names}
    top = 1.05 * max((width.total or width.replica).high.max() for width in widths.values())
    probed = fit.support.outline[:, 0]
    for index, (axes, (pid, name)) in enumerate(zip(panels, names.items(), strict=True)):
        color, dashes = style.colour(index), style.dashes(index)
        style.draw_bands(axes, x, widths[pid], color, ls=dashes, gid=f"width {pid}")
        if index:
            axes.plot(x, widths[2].mean, color=BLUE, linewidth=0.6)
        style.shade(axes, x[0], probed.min())
        style.shade(axes, probed.max(), x[-1])
        axes.set(xscale="log", xlim=x[[0, -1]], ylim=(0, top), xlabel="$x$", title=name)
        axes.set_ylabel(r"$\langle k_\perp^2\rangle$ [GeV$^2$]")
        profile = BothBands.of(fit, methodcaller("profile", settings.tmd_x, k, Q, pid))
        style.draw_bands(shapes, k, profile, color, ls=dashes, gid=f"profile {pid}")
    shapes.set(xlim=k[[0, -1]], ylim=(0, None), title=f"profiles at $x$ = {settings.tmd_x:g}")
    shapes.set(xlabel=K_LABEL, ylabel=rf"$s(x, k_\perp)$ {PER_GEV2}")
    entries: list[Entry] = [*style.band_entries(fit), style.shade_entry()]
    if len(names) > 1:
        entries.insert(0, (style.line_key(BLUE, linewidth=0.6), "$u$, for comparison"))
    style.legend(figure, entries)
    caption = (
        "⟨k²⟩ of the intrinsic profile s against x, and in the last panel s itself. This part has "
        "no Q. It is what remains once the perturbative part is taken out, so it depends on the "
        "order and the scale prescription: compare fits by their whole TMDs. Where the data hardly "
        f"see a flavour, its band is that of the prior. ⟨k²⟩ integrates up to k = "
        f"{fit.config.stage2.quadrature.k_max:g} GeV, and leans on the tail. "
        f"{style.bands_sentence(fit)}"
    )
    return Plate(figure, "Intrinsic widths", caption)
