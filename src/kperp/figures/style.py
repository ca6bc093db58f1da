"""The look that all figures share, and how they are saved."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from kperp.analysis.both_bands import BothBands
from kperp.analysis.fit import Fit
from kperp.analysis.intervals import Band, band_name
from kperp.arrays import Array
from kperp.figures.names import FORMATS
from kperp.io.files import atomic

# Inches: two columns of a journal page.
WIDTH = 7.0
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#7A7A7A")
BLUE, RED = COLOURS[:2]
SHADE = "#e9e9e9"
QUARKS = {2: "u", 1: "d", 3: "s", -2: r"\bar u", -1: r"\bar d", -3: r"\bar s"}
K_LABEL = r"$k_\perp$ [GeV]"
Q_LABEL = "$Q$ [GeV]"
PER_GEV2 = "[GeV$^{-2}$]"
PROFILE_LABEL = rf"$s(x, k_\perp; Q)$ {PER_GEV2}"

_BAND_ALPHA, _TOTAL_ALPHA = 0.25, 0.1
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
_STYLE: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "grid.color": "0.85",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.4,
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    "xtick.top": True,
    "ytick.right": True,
    # Journals refuse the default Type 3 fonts.
    "pdf.fonttype": 42,
}

Entry = tuple[Any, str]


class Plate(NamedTuple):
    """A figure with its title and caption, both plain text."""

    figure: Figure
    title: str
    caption: str


def journal_style() -> AbstractContextManager[None]:
    """Drawing and saving both happen inside this. It overrides a user's matplotlibrc."""
    return matplotlib.style.context(["default", _STYLE])


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, folder: Path, name: str, dpi: int) -> None:
    if engine := figure.get_layout_engine():
        # Laying out is slow. With any engine left, each format would be drawn twice.
        engine.execute(figure)
        figure.set_layout_engine(None)
    for suffix in FORMATS:
        with atomic(folder / f"{name}.{suffix}") as scratch:
            # Without a date, the same fit gives the same bytes.
            metadata = {"CreationDate": None} if suffix == "pdf" else None
            figure.savefig(scratch, format=suffix, dpi=dpi, metadata=metadata)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def dashes(index: int) -> Any:
    return _DASHES[index % len(_DASHES)]


def scale_of(fit: Fit) -> str:
    """The scale of axes in x and Q: that in which the support is convex."""
    return "log" if fit.support.logarithmic else "linear"


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis of under two decades as 1, 2, 5, 10."""
    low, high = axis.get_view_interval()
    if 3 * low < high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def elided(text: str, room: int) -> str:
    """Without its middle, if it has more than `room` characters."""
    half = (room - 1) // 2
    return text if len(text) <= room else f"{text[:half]}…{text[-half:]}"


def literal(text: str) -> str:
    """A user's text, which matplotlib then shows as typed instead of as mathematics."""
    return " ".join(text.split()).replace("$", r"\$")


def place_label(x: float, Q: float) -> str:
    return f"$x$ = {x:.3g}, $Q$ = {Q:.3g} GeV"


def band_label(fit: Fit) -> str:
    return f"{band_name(len(fit))} ({', '.join(fit.summary['band_components'])})"


def band_sentence(fit: Fit) -> str:
    parts = ", ".join(fit.summary["band_components"])
    return (
        f"The {band_name(len(fit))}s are those of {len(fit)} replica(s), and hold these "
        f"uncertainties: {parts}."
    )


def draw_band(axes: Axes, along: Array, band: Band, color: str, **line: Any) -> None:
    axes.fill_between(along, band.low, band.high, color=color, alpha=_BAND_ALPHA, linewidth=0)
    axes.plot(along, band.mean, color=color, **line)


def draw_bands(axes: Axes, along: Array, bands: BothBands, color: str, **line: Any) -> None:
    """The mean and the replica band, over a paler and outlined total band if there is one."""
    if total := bands.total:
        axes.fill_between(along, total.low, total.high, gid="total band", **_total_look(color))
    draw_band(axes, along, bands.replica, color, **line)


def _total_look(color: str) -> dict[str, Any]:
    face, edge = to_rgba(color, _TOTAL_ALPHA), to_rgba(color, 0.6)
    return {"facecolor": face, "edgecolor": edge, "linewidth": 0.35}


def total_entries(fit: Fit) -> list[Entry]:
    """The legend's entry for the total band of `draw_bands`, if the fit has one."""
    return [(Patch(**_total_look(BLUE)), "total band")] if fit.has_total else []


def band_entries(fit: Fit) -> list[Entry]:
    """The legend's entries for all that `draw_bands` fills."""
    return [(patch_key(BLUE), band_label(fit)), *total_entries(fit)]


def bands_sentence(fit: Fit) -> str:
    """What a caption says of all that `draw_bands` fills."""
    if fit.has_total:
        return f"{band_sentence(fit)} The outlined total bands add the budget's other sources."
    return f"{band_sentence(fit)} They are narrower than the total bands, which `budget` adds."


def shade(axes: Axes, start: float, stop: float) -> None:
    if start < stop:
        axes.axvspan(start, stop, color=SHADE, linewidth=0, zorder=0, gid="extrapolation")


def shade_extrapolation(axes: Axes, fit: Fit, x: Any, Q: float, k_max: float) -> None:
    """Span k from 0 to `k_max`, shaded where the fit is supported at none of `x`."""
    shade(axes, float(fit.support.k_limit(Q)) if fit.supported(x, 0, Q).any() else 0, k_max)
    axes.set_xlim(0, k_max)


def marker(shape: str = "o", size: float = 2.6, **look: Any) -> dict[str, Any]:
    return {"marker": shape, "markersize": size, "markeredgewidth": 0.6, "ls": "none", **look}


def columns_of_two(figure: Figure, count: int, ratio: float = 1.0) -> Array:
    """A curve above its ratio or difference, `count` times side by side."""
    shared: dict[str, Any] = {"sharex": True, "sharey": "row", "height_ratios": (ratio, 1)}
    return np.asarray(figure.subplots(2, count, squeeze=False, **shared))


def line_key(color: str = "black", **style: Any) -> Line2D:
    return Line2D([], [], color=color, **style)


def patch_key(color: str) -> Patch:
    return Patch(facecolor=color, alpha=_BAND_ALPHA, linewidth=0)


def band_key(color: str, **style: Any) -> tuple[Artist, Artist]:
    return patch_key(color), line_key(color, **style)


def shade_entry(label: str = "extrapolation") -> Entry:
    return Patch(facecolor=SHADE, edgecolor="0.7", linewidth=0.4), label


def legend(owner: Figure | Axes, entries: Iterable[Entry], **options: Any) -> None:
    """A figure's legend goes above its axes."""
    handles, labels = zip(*entries, strict=True)
    if isinstance(owner, Figure):
        options = {"loc": "outside upper center", "ncols": min(len(labels), 4), **options}
    drawn = owner.legend(handles, [" "] * len(labels), **options)
    # Set afterwards, since a legend may drop a label that starts with an underscore.
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set_text(label)
