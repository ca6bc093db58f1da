"""The fit's collinear PDFs against the set that they started from."""

import numpy as np

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import band
from kperp.figures import style
from kperp.figures.places import fitted_panels, window
from kperp.figures.style import BLUE, QUARKS, Entry, Plate

_GREY = style.colour(7)
_WIDEST = 1.0
# Data that span a larger ratio of masses get a second scale.
_ONE_SCALE = 5


def _scales(fit: Fit) -> list[float]:
    Q = fitted_panels(fit)["Q"]
    upper = (Q.max() > _ONE_SCALE * Q.min()) & (Q.min() * Q.max() < Q**2)
    return list(Q.groupby(upper).median())


def pdf_shifts(fit: Fit) -> Plate:
    """The light quarks, at the typical masses of the data."""
    x, scales, table = window(fit, 120, 2)[0], _scales(fit), fit.inputs.pdf
    figure = style.new_figure(0.7 + 3.2 * len(scales))
    grid = figure.subplots(2 * len(scales), 3, sharex=True).reshape(len(scales), -1)
    for panels, Q in zip(grid, scales, strict=True):
        inside = fit.supported(x, 0, Q)
        for axes, (pid, name) in zip(panels, QUARKS.items(), strict=True):
            members = table.xf(pid, x, Q)
            central = np.where(members[0] > 0, members[0], np.nan)
            bands = [band(fit.pdfs.xf(pid, x, Q) / central)]
            if len(members) > 1:
                bands.append(band(members[1:] / central))
                style.draw_band(axes, x, bands[1], _GREY, linestyle="--")
            style.draw_band(axes, x, bands[0], BLUE, gid=str(pid))
            style.shade(axes, x[0], x[inside].min(initial=x[-1]))
            style.shade(axes, x[inside].max(initial=x[0]), x[-1])
            # The wide errors at large x must not hide the moves elsewhere.
            away = np.nan_to_num(np.abs(np.array(bands) - 1)).max(axis=(0, 1))
            reach = np.clip(2 * np.quantile(away, 0.8), 0.02, _WIDEST)
            axes.set(xscale=style.scale_of(fit), title=f"${name}$, $Q$ = {Q:.3g} GeV")
            axes.set(xlim=x[[0, -1]], ylim=(1 - reach, 1 + reach))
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
