"""χ² of each data set, beside MAP22's."""

import numpy as np

from kperp.analysis.fit import Fit
from kperp.figures import style
from kperp.figures.published import NOT_LIKE_FOR_LIKE, map22_chi2, map22_total, published
from kperp.figures.style import BLUE, RED, Entry, Plate


def chi2(fit: Fit) -> Plate:
    """Both of this fit's χ²/N, with the scatter that chance alone gives."""
    entries, theirs = [*fit.summary["datasets"].items(), ("all data", fit.summary)], map22_chi2(fit)
    series = {
        "own": (
            "this fit",
            style.marker("o", 4.5, color=BLUE),
            [entry["chi2_per_point"] for _, entry in entries],
        ),
        "widened": (
            "with 0.6 of the PDF error on each point",
            style.marker("s", 4.5, color=BLUE, markerfacecolor="none"),
            [entry["chi2_per_point_with_pdf_error"] for _, entry in entries],
        ),
    }
    caption = (
        "χ²/N of the fitted points, with all nuisance shifts profiled. The grey bars span "
        "1 ± √(2/N), the scatter of a correct model."
    )
    if theirs:
        values = [*map(theirs.get, fit.summary["datasets"]), map22_total(fit)]
        series["MAP22"] = (
            "MAP22",
            style.marker("x", 4.5, color=RED) | {"markeredgewidth": 1},
            values,
        )
        caption += f" {NOT_LIKE_FOR_LIKE} Source: {'; '.join(published('MAP22_chi2').citations)}."
    figure = style.new_figure(1.0 + 0.17 * len(entries))
    axes, rows = figure.subplots(), np.arange(len(entries))
    scatter = np.sqrt([2 / entry["points"] for _, entry in entries])
    axes.barh(rows, 2 * scatter, 0.8, 1 - scatter, color=style.SHADE)
    axes.axvline(1, color="black", linewidth=0.5)
    for gid, (_, look, values) in series.items():
        axes.plot(np.array(values, float), rows, gid=gid, **look)
    labels = [f"{style.literal(style.elided(name, 30))} ({own['points']})" for name, own in entries]
    axes.set_yticks(rows, labels)
    axes.grid(axis="y", linestyle=":")
    axes.set(xlabel=r"$\chi^2/N$", xlim=(0, 1.05 * axes.dataLim.x1), ylim=(rows[-1] + 0.6, -0.6))
    keys: list[Entry] = [(style.line_key(**look), label) for label, look, _ in series.values()]
    style.legend(figure, keys)
    return Plate(figure, "χ² of each data set", caption)
