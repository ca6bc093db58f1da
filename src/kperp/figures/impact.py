"""The bands before and after a planned measurement, and their ratio."""

from math import ceil
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from kperp.analysis.fit import Fit
from kperp.figures import style
from kperp.figures.style import BLUE, RED, Entry
from kperp.studies.impact.compare import Impact
from kperp.studies.impact.request import FIGURE, Request

# Not grey, which means extrapolation in the other figures.
_PLANNED_COLOUR = "#e2f2e8"
_PIDS = (2, 1, 3, -2, -1)
_COLUMNS = 3
_DPI = 200
# A relative width beyond this only says that the mean is near zero.
_WIDEST = 3.0


class _Panel(NamedTuple):
    """One quantity along x or b."""

    title: str
    rows: pd.DataFrame
    along: str
    x_label: str
    scale: str


def write_impact_figure(fit: Fit, impact: Impact, request: Request) -> None:
    """Each flavour along x, at the planned Q, and the kernel along b."""
    panels = _panels(fit, impact)
    lines = ceil(len(panels) / _COLUMNS)
    with style.journal_style():
        figure = style.new_figure(0.6 + 2.5 * lines)
        cells = figure.add_gridspec(lines, _COLUMNS)
        for cell, panel in zip(cells, panels, strict=False):  # type: ignore[call-overload]
            above, below = cell.subgridspec(2, 1, hspace=0).subplots(sharex=True)
            _draw(above, below, panel)
        entries: list[Entry] = [
            (style.line_key(BLUE), "replica band before"),
            (style.band_key(RED), "after, with its error"),
            (Patch(facecolor=_PLANNED_COLOUR), "planned range"),
        ]
        if "total_ratio" in impact.tmds:
            entries.insert(2, (style.line_key(ls="--"), "total band"))
        style.legend(figure, entries)
        figure.supxlabel(
            rf"{impact.summary['points']} planned points, {len(fit)} replicas. The TMDs' curves "
            rf"are medians over $k_\perp \leq$ {_largest_k(impact):g} GeV, "
            f"at $Q$ = {impact.summary['Q']:g} GeV.",
            fontsize="medium",
        )
        style.save(figure, request.folder, FIGURE, _DPI)


def _largest_k(impact: Impact) -> float:
    return float(impact.tmds["k"][impact.tmds["probed"]].max())


def _along_x(rows: pd.DataFrame) -> pd.DataFrame:
    """Relative widths, as medians over k. At one k the replicas may cross, and hide the gain."""
    widths = rows.filter(regex="(before|after)$").div(rows["mean"].abs(), axis=0)
    columns = widths.join(rows.filter(regex="ratio")).groupby(rows["x"]).median()
    return columns.assign(probed=rows.groupby("x")["probed"].any()).reset_index()


def _panels(fit: Fit, impact: Impact) -> list[_Panel]:
    tmds, panels = impact.tmds, []
    shown = tmds[(tmds["k"] <= _largest_k(impact)) & (tmds["Q"] == impact.summary["Q"])]
    for hadron, of_hadron in shown.groupby("hadron", sort=False):
        distribution = fit.distribution(str(hadron))
        # A logarithmic axis would squeeze a fixed target's range into a corner.
        scale = "log" if of_hadron["x"][of_hadron["probed"]].min() < 0.03 else "linear"
        for pid in _PIDS:
            if len(rows := of_hadron[of_hadron["pid"] == pid]):
                title = f"${style.QUARKS[pid]}$, {style.literal(str(hadron))}"
                panels.append(
                    _Panel(title, _along_x(rows), "x", f"${distribution.fraction}$", scale)
                )
    if impact.kernel is not None:
        title = rf"$K(b, \mu$ = {impact.kernel['mu'][0]:g} GeV$)$"
        panels.append(_Panel(title, impact.kernel, "b", r"$b$ [GeV$^{-1}$]", "linear"))
    return panels


def _draw(above: Axes, below: Axes, panel: _Panel) -> None:
    """The half-widths above, and their ratio below. Those of the kernel are absolute."""
    rows, along, is_tmd = panel.rows, panel.rows[panel.along], panel.along == "x"
    for prefix, dashes in (("", "-"), ("total_", "--")):
        if f"{prefix}ratio" in rows:
            above.plot(along, rows[f"{prefix}before"], color=BLUE, ls=dashes)
            above.plot(along, rows[f"{prefix}after"], color=RED, ls=dashes)
            below.plot(along, rows[f"{prefix}ratio"], color=RED, ls=dashes, gid=f"{prefix}ratio")
    edges = rows["ratio"] - rows["ratio_error"], rows["ratio"] + rows["ratio_error"]
    below.fill_between(along, *edges, color=RED, alpha=0.25, linewidth=0)
    below.axhline(1, color=BLUE, linewidth=0.6)
    above.set(title=panel.title, xscale=panel.scale, yscale="log")
    above.set_ylabel("relative half-width" if is_tmd else "half-width")
    if above.get_ylim()[0] < _WIDEST < above.get_ylim()[1]:
        above.set_ylim(top=_WIDEST)
    style.plain_log_ticks(above.yaxis)
    below.set(xlabel=panel.x_label, ylabel="after / before", xlim=(along.min(), along.max()))
    below.set_ylim(0, max(1.25, 1.05 * rows["ratio"].max()))
    if is_tmd and len(probed := along[rows["probed"]]):
        for axes in (above, below):
            axes.axvspan(probed.min(), probed.max(), color=_PLANNED_COLOUR, linewidth=0, zorder=0)
