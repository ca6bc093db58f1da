"""The losses during training."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.figures import style
from kperp.figures.style import BLUE, RED, Plate

_SHOWN = 24
_CHI2 = r"$\chi^2/N$"


def histories(fit: Fit) -> Plate:
    """Of each stage that the fit has."""
    stage2 = fit.replicas["history"][:_SHOWN]
    figure = style.new_figure(4.6 if fit.stage1 else 2.6)
    *earlier, chi2, final = figure.subplots(2 if fit.stage1 else 1, 2).flat
    _curves(chi2, list(stage2[:, :, 1]), BLUE)
    chi2.set(title="Before the polish", xlabel="Adam step", ylabel=_CHI2)
    caption = f"Training of the first {len(stage2)} replica(s). "
    if fit.stage1:
        first, labels = earlier
        stage1 = list(dict(fit.stage1["history"]).values())
        _curves(first, [history[:, 0] for history in stage1], BLUE)
        _curves(first, [history[:, 1] for history in stage1], RED)
        first.set(title="Stage I", xlabel="epoch", ylabel="loss")
        keys = [(style.line_key(BLUE), "training"), (style.line_key(RED), "validation")]
        style.legend(first, keys)
        _curves(labels, list(stage2[:, :, 0]), BLUE)
        labels.set(xlabel="Adam step", ylabel="label loss")
        for axes in (labels, chi2):
            axes.axvline(fit.config.stage2.pretrain_steps + 0.5, color="black", lw=0.6, ls=":")
            axes.set_title("Stage II")
        caption += (
            "Stage II fits the Stage-I labels up to the dotted line, and the cross-sections too "
            "after it. "
        )
    else:
        caption += "During these steps the errors have a relative floor, which the polish removes. "
    for axes in (*earlier, chi2):
        axes.autoscale()
        if axes.dataLim.y1 > 0:
            axes.set_yscale("log")
            axes.autoscale()
            style.plain_log_ticks(axes.yaxis)
        axes.set_xlim(left=0)
    final.hist(fit.replicas["chi2"], bins="sturges", color=BLUE, alpha=0.45)
    final.set(title="After the polish", xlabel=f"{_CHI2} of a replica", ylabel="replicas")
    final.yaxis.get_major_locator().set_params(integer=True)
    caption += (
        f"The last panel holds all {len(fit)}. Each χ² here is against the replica's own "
        "fluctuated data and PDF member, and so ends larger than the reported one."
    )
    return Plate(figure, "Training histories", caption)


def _curves(axes: Axes, curves: list[Array], color: str) -> None:
    lines = [np.column_stack([np.arange(1, len(curve) + 1), curve]) for curve in curves]
    axes.add_collection(LineCollection(lines, color=color, linewidth=0.5, alpha=0.5))
