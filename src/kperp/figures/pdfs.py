"""The fit's collinear PDFs against the set that they started from."""

import numpy as np

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import band
from kperp.figures import style
from kperp.figures.places import fitted_panels, window
from kperp.figures.style import BLUE, QUARKS, Entry, Plate

_GREY = style.colour(7)
_WIDEST = 1.0


def pdf_shifts(fit: Fit) -> Plate:
    x, Q, table = window(fit, 60, 2)[0], float(fitted_panels(fit)["Q"].median()), fit.inputs.pdf
    inside = x[fit.supported(x, 0, Q)]
    figure = style.new_figure(3.9)
    grid = figure.subplots(2, 3, sharex=True)
    for axes, (pid, name) in zip(grid.flat, QUARKS.items(), strict=True):
        members = table.xf(pid, x, Q)
        central = np.where(members[0] > 0, members[0], np.nan)
        if len(members) > 1:
            style.draw_band(axes, x, band(members[1:] / central), _GREY, linestyle="--")
        style.draw_band(axes, x, band(fit.pdfs.xf(pid, x, Q) / central), BLUE, gid=str(pid))
        style.shade(axes, x[0], inside.min(initial=x[-1]))
        style.shade(axes, inside.max(initial=x[0]), x[-1])
        limits = np.clip(axes.get_ylim(), 1 - _WIDEST, 1 + _WIDEST)
        axes.set(xlim=x[[0, -1]], ylim=limits, title=f"${name}$, $Q$ = {Q:.3g} GeV")
    figure.supxlabel("$x$", size=9)
    figure.supylabel("ratio to the set's central member", size=9)
    entries: list[Entry] = [
        (style.band_key(BLUE), f"after the fit, {style.band_label(fit)}"),
        (style.band_key(_GREY, linestyle="--"), style.literal(table.name)),
        style.shade_entry(),
    ]
    style.legend(figure, entries, ncols=2)
    caption = (
        "The collinear PDFs inside this fit's TMDs, and those of the set. Each replica starts "
        "from one member, and is moved along the set's own uncertainty by the shifts that it "
        "fitted. They are part of this fit, and no update of the PDF set."
    )
    return Plate(figure, "How far the fit moved the PDFs", caption)
