"""What nuclei do to TMDs: the measured ratios between targets, and the fitted broadening."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from kperp.analysis.both_bands import BothBands
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.data.targets import target
from kperp.figures import style
from kperp.figures.cross_sections import draw_data_and_fit, marker_entry
from kperp.figures.places import k_axis
from kperp.figures.style import BLUE, K_LABEL, RED, Entry, Plate
from kperp.pdf.nuclear import HEAVIEST_FREE

_COLUMNS = 4
# The axis in A begins at helium and ends beyond lead.
_A_RANGE = (3, 240)
# Fixed-target beams probe the antiquarks of a nucleus about here.
_X, _Q, _K_END = 0.05, 5.0, 2.0


def _by_data_set_and_size(panel: pd.DataFrame) -> tuple[str, int, float]:
    point = panel.iloc[0]
    return point["dataset"], max(each.A for each in target(point["target"]).nuclei), point["Q"]


def ratios(fit: Fit) -> Plate:
    """Each panel of ratios between two targets, against qT and on one scale."""
    points = fit.points[fit.points["reference"] != ""]
    panels = [panel for _, panel in points.groupby("panel")]
    panels.sort(key=_by_data_set_and_size)
    rows = math.ceil(len(panels) / _COLUMNS)
    figure = style.new_figure(0.9 + 1.75 * rows)
    grid = figure.subplots(rows, math.ceil(len(panels) / rows), sharey=True, squeeze=False)
    fitted = points[points["fitted"]]
    reach = 1.2 * ((fitted["value"] - 1).abs() + fitted["sigma"]).max()
    for axes, panel in zip(grid.flat, panels, strict=False):
        layout = fit.theory.setup.process(panel["process"].iloc[0]).axes(panel, fit.config.cuts)
        draw_data_and_fit(axes, panel, layout, np.ones(len(panel)), (1 - reach, 1 + 1.5 * reach))
        end = max(1.07 * layout.centres.max(), layout.edges.max())
        style.shade(axes, layout.edges[0][~panel["fitted"]].min(initial=end), end)
        axes.axhline(1, color="black", linewidth=0.4)
        axes.set_xlim(0, end)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        name = style.literal(style.elided(panel["dataset"].iloc[0], 24))
        axes.set_title(f"{name}\n{layout.title[0]}", size=8)
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    figure.supxlabel(layout.x_label, size=10)
    figure.supylabel(layout.y_label, size=10)
    entries = [marker_entry("fitted data", True), marker_entry("data beyond the cut", False)]
    style.legend(figure, [*entries, (style.band_key(RED), f"fit, {style.band_label(fit)}")])
    caption = (
        "The cross-section per nucleon on each target over that on its reference. The collinear "
        "nuclear ratio sets the level, and broadening moves events from low to high qT. The curve "
        "includes each target's fitted normalisation; triangles mark points off the scale. "
        "Far beyond the cut both resummed cross-sections near zero, and their ratio means nothing. "
        f"{style.band_sentence(fit)}"
    )
    return Plate(figure, "Ratios between targets", caption)


def broadening(fit: Fit) -> Plate:
    """The added ⟨k²⟩ against A, and the whole effect on the TMDs of the extreme nuclei."""
    names = fit.inputs.fitted_points[["target", "reference"]].stack().unique()
    nuclei = (nucleus for name in filter(None, names) for nucleus in target(name).nuclei)
    fitted = {nucleus.A: nucleus.symbol for nucleus in nuclei if nucleus.A > HEAVIEST_FREE}
    masses = sorted(fitted)
    figure = style.new_figure(3.0)
    growth, whole = figure.subplots(1, 2)

    A = np.geomspace(_A_RANGE[0], max(_A_RANGE[1], masses[-1]), 60)
    widening = BothBands.of(fit, lambda replicas: replicas.broadening(A))
    style.draw_bands(growth, A, widening, BLUE, gid="broadening")
    at_nuclei = fit.broadening(masses).mean(axis=0)
    growth.plot(masses, at_nuclei, gid="nuclei", **style.marker(size=3.5, color=BLUE))
    for index, (mass, added) in enumerate(zip(masses, at_nuclei, strict=True)):
        # Neighbours such as Fe and Cu would overlap on one side.
        offset = (0, -11 if index % 2 else 5)
        growth.annotate(
            fitted[mass], (mass, added), offset, textcoords="offset points", ha="center"
        )
    style.shade(growth, A[0], masses[0])
    style.shade(growth, masses[-1], A[-1])
    growth.axhline(0, color="black", linewidth=0.4)
    growth.set(xscale="log", xlim=A[[0, -1]], xlabel="$A$", title=r"$a\,(A^{1/3} - 1)$")
    growth.set_ylabel(r"added $\langle k_\perp^2\rangle$ [GeV$^2$]")
    style.plain_log_ticks(growth.xaxis)

    k = k_axis(_K_END)

    def over_the_proton(replicas: Ensemble, nucleus: str) -> Array:
        """The ratio of ū + d̄, in which the share of neutrons plays no part."""
        bound, free = (
            replicas.tmd(-2, _X, k, _Q, hadron=hadron) + replicas.tmd(-1, _X, k, _Q, hadron=hadron)
            for hadron in (nucleus, "proton")
        )
        return np.asarray(bound / free)

    keys: list[Entry] = []
    for index, mass in enumerate(dict.fromkeys((masses[0], masses[-1])), 1):
        color, dashes = style.colour(index), style.dashes(index)
        ratio = BothBands.of(fit, partial(over_the_proton, nucleus=fitted[mass]))
        style.draw_bands(whole, k, ratio, color, ls=dashes, gid=f"ratio {fitted[mass]}")
        keys.append((style.band_key(color, ls=dashes), fitted[mass]))
    style.shade(whole, float(fit.support.k_limit(_Q)), k[-1])
    whole.axhline(1, color="black", linewidth=0.4)
    whole.set(xlim=k[[0, -1]], xlabel=K_LABEL, title=style.place_label(_X, _Q))
    whole.set_ylabel(r"$f_{\bar u + \bar d}$ per nucleon, over the proton's")
    style.legend(whole, keys, loc="upper left")
    style.legend(figure, [*style.band_entries(fit), style.shade_entry()])

    a = fit.broadening(8)  # A^{1/3} − 1 is 1 there
    spread = f" ± {a.std(ddof=1):.4f}" if len(a) > 1 else ""
    caption = (
        f"Left: what a nucleus adds to the intrinsic ⟨k²⟩, with a = {a.mean():.4f}{spread} GeV². "
        "The dependence on A is assumed, and the markers only show which nuclei are fitted. Right: "
        "the whole effect on a TMD. The collinear ratio R is taken at μ_b, so it broadens too, and "
        "a is only what R leaves over. The built-in ratios have no errors of their own. "
        f"{style.bands_sentence(fit)}"
    )
    return Plate(figure, "Nuclear broadening", caption)
