"""The fit's collinear PDFs against the set that they started from."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import band
from kperp.arrays import Array
from kperp.figures import style
from kperp.figures.places import fitted_panels, window
from kperp.figures.style import BLUE, QUARKS, Entry, Plate

_GREY = style.colour(7)
# The vertical scale is linear this near to 1, so that large moves do not hide those of a percent.
_LINEAR_WITHIN = 0.05
_TICKS = (-2, 0, 0.5, 0.8, 0.95, 1, 1.05, 1.2, 1.5, 2, 4, 10)
_MARGIN = 0.05
# Data that span a larger ratio of masses get a second scale.
_ONE_SCALE = 5


def _scales(fit: Fit) -> list[float]:
    Q = fitted_panels(fit)["Q"]
    upper = (Q.max() > _ONE_SCALE * Q.min()) & (Q.min() * Q.max() < Q**2)
    return list(Q.groupby(upper).median())


def _stretched(ratio: ArrayLike) -> Array:
    return np.asarray(np.arcsinh((np.asarray(ratio) - 1) / _LINEAR_WITHIN))


def _unstretched(height: ArrayLike) -> Array:
    return np.asarray(1 + _LINEAR_WITHIN * np.sinh(height))


def _frame(axes: Axes, ratios: Array) -> None:
    """Give the axes a vertical scale that holds all of these ratios, and is stretched near 1."""
    low = _stretched(np.nanmin(ratios, initial=1 - _LINEAR_WITHIN))
    high = _stretched(np.nanmax(ratios, initial=1 + _LINEAR_WITHIN))
    axes.set_yscale("function", functions=(_stretched, _unstretched))
    axes.set_yticks(_TICKS, [f"{tick:g}".replace("-", "−") for tick in _TICKS])
    axes.set_ylim(*_unstretched(np.array([low, high]) + _MARGIN * (high - low) * np.array([-1, 1])))


def pdf_shifts(fit: Fit) -> Plate:
    """The light quarks, at the typical masses of the data."""
    x, scales, table = window(fit, 120, 2)[0], _scales(fit), fit.inputs.pdf
    figure = style.new_figure(0.7 + 3.2 * len(scales))
    grid = figure.subplots(2 * len(scales), 3, sharex=True).reshape(len(scales), -1)
    for panels, Q in zip(grid, scales, strict=True):
        inside = fit.supported(x, 0, Q)
        for axes, (pid, name) in zip(panels, QUARKS.items(), strict=True):
            members = table.xf(pid, x, Q)
            # A ratio to what may be zero says nothing, and has no bound.
            spread = members[1:].std(axis=0) if len(members) > 1 else 0
            central = np.where(members[0] > spread, members[0], np.nan)
            bands = [band(fit.pdfs.xf(pid, x, Q) / central)]
            if len(members) > 1:
                bands.append(band(members[1:] / central))
                style.draw_band(axes, x, bands[1], _GREY, linestyle="--")
            style.draw_band(axes, x, bands[0], BLUE, gid=str(pid))
            style.shade(axes, x[0], x[inside].min(initial=x[-1]))
            style.shade(axes, x[inside].max(initial=x[0]), x[-1])
            axes.set(xscale=style.scale_of(fit), title=f"${name}$, $Q$ = {Q:.3g} GeV")
            axes.set(xlim=x[[0, -1]])
            _frame(axes, np.array(bands))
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
        "fitted. They are part of this fit, and no update of the PDF set. No ratio is drawn where "
        "the set is within one standard deviation of zero. The vertical scale is stretched near 1."
    )
    return Plate(figure, "How far the fit moved the PDFs", caption)
