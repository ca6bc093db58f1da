"""The uncertainty budget of an evolved fit: which source matters where."""

import numpy as np
import pandas as pd

from kperp.figures import style
from kperp.figures.places import k_reach, spread
from kperp.figures.style import Entry, Plate

FIXED_COLUMNS = (
    *("x", "k", "Q", "supported", "pid", "flavour"),
    *("mean", "low", "high", "total_low", "total_high"),
)
_NAMES = {
    "order": "perturbative order",
    "scale": "scale prescription",
    "cut": "$q_T$ cut",
    "prior": "prior on the profile",
    "pdf_set": "PDF set",
    "nuclear": "nuclear ratio",
    "pion": "pion PDFs",
    "data": "choice of data",
}
_PID, _PLACES = 2, 3
_BANDS = {"ensemble": ("low", "high", "0.55"), "total": ("total_low", "total_high", "black")}


def _ends_and_middle(values: pd.Series) -> list[float]:
    first, *rest = sorted(set(values))
    return [first, *spread(rest[:-1], _PLACES - 2), *rest[-1:]]


def budget_sources(table: pd.DataFrame, k_max: float, band_label: str) -> Plate:
    """Every column of `table` but the fixed ones is a source."""
    sources = [name for name in table if name not in FIXED_COLUMNS]
    table = table[table["pid"] == _PID].sort_values("k")
    usable = table[table["supported"]] if table["supported"].any() else table
    places = {Q: spread(sorted(set(own)), _PLACES) for Q, own in usable.groupby("Q")["x"]}
    scales = _ends_and_middle(usable["Q"])
    rows = max(len(places[Q]) for Q in scales)
    figure = style.new_figure(1.2 + 1.6 * rows)
    grid = figure.subplots(rows, len(scales), sharey=True, squeeze=False)
    looks = [{"color": style.colour(n % 6), "ls": style.dashes(n)} for n in range(len(sources))]
    for column, Q in zip(grid.T, scales, strict=True):
        for axes, x in zip(column, places[Q], strict=False):
            own = table[(table["x"] == x) & (table["Q"] == Q)]
            limit = np.max(own["k"][own["supported"]].to_numpy(), initial=0)
            end = min(k_max, own["k"].max(), max(k_reach(Q), 1.1 * limit))
            percent = 100 / own["mean"].where(own["mean"] > 0)
            for name, look in zip(sources, looks, strict=True):
                axes.plot(own["k"], percent * own[name], gid=name, **look)
            for name, (low, high, color) in _BANDS.items():
                axes.plot(own["k"], percent * (own[high] - own[low]) / 2, color=color, gid=name)
            style.shade(axes, limit, end)
            axes.set_yscale("log", nonpositive="mask")
            axes.set(xlim=(0, end), ylim=(0.1, 100), title=style.place_label(x, Q))
            axes.yaxis.set_major_formatter("{x:g}")
        for axes in column[len(places[Q]) :]:
            axes.set_axis_off()
    figure.supxlabel(style.K_LABEL, size=9)
    figure.supylabel(r"$1\sigma$ uncertainty of $f_{1,u}$ [%]", size=9)
    entries: list[Entry] = [
        (style.line_key(), "total"),
        (style.line_key(_BANDS["ensemble"][2]), band_label),
        *(
            (style.line_key(**look), _NAMES.get(name, style.literal(name)))
            for name, look in zip(sources, looks, strict=True)
        ),
        style.shade_entry(),
    ]
    style.legend(figure, entries, ncols=3)
    caption = (
        "The size of each source of uncertainty relative to the TMD of the u quark, with half the "
        "width of the ensemble's band and of the total band. The highest coloured curve is the "
        "variation that matters most there."
    )
    return Plate(figure, "Uncertainty budget", caption)
