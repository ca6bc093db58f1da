"""The TMD fragmentation functions into the positive pion and kaon."""

from functools import partial

import numpy as np

from kperp.analysis.both_bands import BothBands
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.figures import style
from kperp.figures.places import k_axis, probed_panels
from kperp.figures.style import PER_GEV2, QUARKS, Entry, Plate
from kperp.theory.distribution import fragmenting_into

# Each hadron's symbol, and the quarks that are drawn for it.
_HADRONS = {"pi+": (r"\pi^+", (2, 1)), "K+": ("K^+", (2, 1, -3))}
_P_END = 1.5  # GeV


def _weighted(replicas: Ensemble, pid: int, z: float, P: Array, Q: float, hadron: str) -> Array:
    return z * replicas.fragmentation(pid, z, P, Q, hadron)


def fragmentation(fit: Fit) -> Plate:
    """z·D against P, at three z and at the median Q of the multiplicities."""
    probes, P = probed_panels(fit, fragmenting_into("pi+")), k_axis(_P_END)
    Q = float(np.ceil(probes["Q"].median()))
    middles = (probes["x"] + probes["x_near"]) / 2
    fractions = [float(f"{z:.2g}") for z in np.quantile(middles, [0.15, 0.5, 0.85])]
    figure = style.new_figure(4.4)
    grid = figure.subplots(len(_HADRONS), len(fractions), sharex=True)
    quarks = list(dict.fromkeys(pid for _, pids in _HADRONS.values() for pid in pids))
    for row, (hadron, (symbol, pids)) in zip(grid, _HADRONS.items(), strict=True):
        support = fit.support_of(fragmenting_into(hadron))
        for axes, z in zip(row, fractions, strict=True):
            for pid in pids:
                bands = BothBands.of(fit, partial(_weighted, pid=pid, z=z, P=P, Q=Q, hadron=hadron))
                index = quarks.index(pid)
                style.draw_bands(axes, P, bands, style.colour(index), ls=style.dashes(index))
            style.shade(axes, z * float(support.k_limit(Q)) if support(z, 0, Q) else 0, P[-1])
            axes.set(xlim=P[[0, -1]], ylim=(0, None), title=f"${symbol}$, $z$ = {z:g}")
    figure.supxlabel(r"$P_\perp$ [GeV]", size=9)
    figure.supylabel(rf"$z\,D(z, P_\perp; Q$ = {Q:g} GeV$)$ {PER_GEV2}", size=9)
    entries: list[Entry] = [
        (style.band_key(style.colour(index), ls=style.dashes(index)), f"${QUARKS[pid]}$")
        for index, pid in enumerate(quarks)
    ]
    style.legend(figure, [*entries, *style.total_entries(fit), style.shade_entry()], ncols=5)
    caption = (
        f"The TMD fragmentation functions at μ = √ζ = {Q:g} GeV, against the hadron's transverse "
        "momentum about the quark. They hold no factor ω: the multiplicities need it on top of "
        f"them, and their heights rest on it. {style.bands_sentence(fit)}"
    )
    return Plate(figure, "TMD fragmentation functions", caption)
