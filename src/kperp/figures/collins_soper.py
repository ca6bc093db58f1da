"""The Collins-Soper kernel beside lattice QCD and other fits."""

import numpy as np

from kperp.analysis.both_bands import BothBands
from kperp.analysis.fit import Fit
from kperp.figures import style
from kperp.figures.published import published
from kperp.figures.style import BLUE, Entry, Plate

_MU = 2.0  # GeV, that of the table
_B = np.linspace(0.2, 5, 97)


def collins_soper(fit: Fit) -> Plate:
    """K(b, 2 GeV): with the lattice on the left, and with other fits on the right."""
    others = published("collins_soper")
    kernel = BothBands.of(fit, lambda replicas: replicas.collins_soper(_B, _MU))
    figure = style.new_figure(3.5)
    panels = dict(zip(("lattice", "fit"), figure.subplots(1, 2, sharey=True), strict=True))
    for kind, axes in panels.items():
        style.draw_bands(axes, _B, kernel, BLUE, gid="own")
        axes.axhline(0, color="black", linewidth=0.4)
        axes.set(xlim=(0, _B[-1]), xlabel=r"$b$ [GeV$^{-1}$]")
        keys: list[Entry] = []
        curves = others.rows[others.rows["kind"] == kind].groupby("label", sort=False)
        for index, (label, rows) in enumerate(curves):
            color = style.colour(1 + index)
            face = "white" if kind == "lattice" else color
            look = style.marker("osD"[index % 3], 3.5, color=color, markerfacecolor=face)
            bars = rows["K"] - rows["error"], rows["K"] + rows["error"]
            axes.vlines(rows["b"], *bars, color=color, linewidth=0.7)
            axes.plot(rows["b"], rows["K"], gid=label, **look)
            keys.append((style.line_key(**look), label))
        style.legend(axes, keys, loc="lower left")
    panels["lattice"].set_ylabel(rf"$K(b, \mu$ = {_MU:g} GeV$)$")
    of_fit = style.band_key(BLUE), f"this fit, {style.band_label(fit)}"
    style.legend(figure, [of_fit, *style.total_entries(fit)])
    caption = (
        "The kernel K = ∂ ln f̃ / ∂ ln √ζ, which evolves the TMDs, beside lattice QCD (left) and "
        "other fits (right); none of these was fitted. Data fix it only through their range of Q, "
        f"and at large b it follows its prior. {style.bands_sentence(fit)} "
        f"Caveats: {'; '.join(others.notes)}. Sources: {'; '.join(others.citations)}."
    )
    return Plate(figure, "The Collins-Soper kernel", caption)
