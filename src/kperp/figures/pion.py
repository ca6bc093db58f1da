"""The pion's valence TMD beside the proton's."""

from functools import partial

import numpy as np

from kperp.analysis.both_bands import BothBands
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.figures import style
from kperp.figures.places import k_axis, probed_panels
from kperp.figures.style import BLUE, K_LABEL, RED, Entry, Plate

_PION = "pi-"
# The valence quark, the colour, the dashes and the label of each hadron.
_VALENCE = {
    _PION: (-2, RED, "-", r"$\bar u$ in the $\pi^-$"),
    "proton": (2, BLUE, "--", "$u$ in the proton"),
}
_K_END = 2.0  # GeV
# In GeV⁻¹. Fixed-target data fix the profile best about here, and unlike ⟨k²⟩ it needs no tail.
_B = 2.0


def _shape(replicas: Ensemble, hadron: str, x: float, k: Array, Q: float) -> Array:
    """The valence TMD over its value at the first k."""
    tmd = replicas.tmd(_VALENCE[hadron][0], x, k, Q, hadron=hadron)
    return np.asarray(tmd / tmd[:, :1])


def _gaussian_width(replicas: Ensemble, hadron: str, x: Array, Q: float) -> Array:
    """The ⟨k²⟩ in GeV² for which exp(−⟨k²⟩ b²/4) is the valence profile at `_B`."""
    in_b = replicas.profile_b(x, _B, Q, _VALENCE[hadron][0], hadron=hadron)
    return np.asarray(-4 * np.log(np.maximum(in_b, 1e-3)) / _B**2)


def pion(fit: Fit) -> Plate:
    """The shapes in k at two x that the pion data probe, and the intrinsic widths against x."""
    probes = probed_panels(fit, _PION)
    probed = probes[["x", "x_near"]].to_numpy()
    Q = round(float(probes["Q"].median()))
    fractions = [float(f"{x:.1g}") for x in np.quantile(probed, [0.25, 0.75])]
    k, along_x = k_axis(_K_END), np.linspace(0.7 * probed.min(), (1 + probed.max()) / 2, 40)
    figure = style.new_figure(2.8)
    *shapes, widths = figure.subplots(1, 3)
    for hadron, (_, color, dashes, _) in _VALENCE.items():
        for axes, x in zip(shapes, fractions, strict=True):
            shape = BothBands.of(fit, partial(_shape, hadron=hadron, x=x, k=k, Q=Q))
            style.draw_bands(axes, k, shape, color, ls=dashes, gid=hadron)
        width = BothBands.of(fit, partial(_gaussian_width, hadron=hadron, x=along_x, Q=Q))
        style.draw_bands(widths, along_x, width, color, ls=dashes, gid=f"width {hadron}")
    for axes, x in zip(shapes, fractions, strict=True):
        supported = fit.supported(x, 0, Q, hadron=_PION)
        style.shade(axes, float(fit.support_of(_PION).k_limit(Q)) if supported else 0, k[-1])
        axes.set(xlim=k[[0, -1]], ylim=(0, 1.05), xlabel=K_LABEL, title=style.place_label(x, Q))
    shapes[0].set_ylabel(r"$f(k_\perp) / f(0)$")
    style.shade(widths, along_x[0], probed.min())
    style.shade(widths, probed.max(), along_x[-1])
    widths.set(xlim=along_x[[0, -1]], ylim=(0, None), xlabel="$x$", title="intrinsic part")
    widths.set_ylabel(r"Gaussian $\langle k_\perp^2\rangle$ [GeV$^2$]")
    entries: list[Entry] = [
        (style.band_key(color, ls=dashes), label) for _, color, dashes, label in _VALENCE.values()
    ]
    entries += style.total_entries(fit)
    style.legend(figure, [*entries, style.shade_entry("extrapolation for the pion")])
    caption = (
        "The valence TMDs of the pion and the proton, each over its value at k = 0. The last panel "
        "gives the ⟨k²⟩ of the Gaussian that has the intrinsic profile's value at "
        f"b = {_B:g} GeV⁻¹. Both hadrons have the same Collins-Soper kernel. The built-in pion "
        f"PDFs have no errors of their own. {style.bands_sentence(fit)}"
    )
    return Plate(figure, "The pion beside the proton", caption)
