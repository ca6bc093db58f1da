"""The knots of each format, as dense as its reader's interpolation needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.export import Export, Format
from kperp.errors import KperpError
from kperp.export.roughness import Axis, Roughness
from kperp.pdf.nodes import x_variable

# GeV. The disc inside holds about 10⁻⁴ of a profile's mass.
K_MIN = 0.01

Range = tuple[float, float]
Variable = Callable[[Array], Array]


class _Steps(NamedTuple):
    x: float  # in ln x + 10 x
    Q: float  # in ln Q
    k: float  # in the format's own variable


# NeoPDF holds every member in memory and interpolates cubically; PDFxTMD does so linearly.
# TMDlib moves along Q at fixed k/Q, which takes it down the profile's tail.
_STEPS = {
    "neopdf": _Steps(x=0.2, Q=0.12, k=0.55),
    "lhagrid": _Steps(x=0.1, Q=0.13, k=0.15),
    "tmdlib": _Steps(x=0.2, Q=0.06, k=0.07),
}
TOLERANCE = {"neopdf": 0.005, "lhagrid": 0.02, "tmdlib": 0.02}
# With step h, each reader errs by at most constant · hⁿ |∂ⁿF|: (n, constant).
_ERROR_LAW = {"neopdf": (3, 0.016), "lhagrid": (2, 1 / 8), "tmdlib": (4, 1 / 24)}
# Of the profile along one axis; the other axes and the collinear PDF take the rest.
_SHARE_OF_TOLERANCE = 0.25
_MOST_REFINEMENT = 12
_MEMBERS_WORTH = 300
# GeV. The steps in k suit profiles that reach their tail no sooner than this.
_USUAL_TAIL = 1.4


@dataclass(frozen=True)
class Knots:
    x: Array
    Q: Array
    transverse: Array  # k in GeV, or k/Q where `scaled`
    scaled: bool

    @property
    def k(self) -> Array:
        """In GeV, of shape (Q, transverse)."""
        return np.outer(self.Q if self.scaled else np.ones_like(self.Q), self.transverse)


def most_refinement(fit: Fit, settings: Export) -> float:
    """How many times more (x, Q) knots a rough fit may get; by default, what keeps sets small."""
    return settings.refinement or float(np.clip(_MEMBERS_WORTH / len(fit), 1, _MOST_REFINEMENT))


def _stretched(kind: Format, axes: tuple[Axis, Axis], most: float) -> list[Variable]:
    """Variables for x and Q that advance faster where the fit is rough, so knots crowd there."""
    order, constant = _ERROR_LAW[kind]
    allowed = _SHARE_OF_TOLERANCE * TOLERANCE[kind]
    extras = []
    for axis, step in zip(axes, _STEPS[kind], strict=False):
        needed = np.maximum(1, step * (constant * axis.largest[order] / allowed) ** (1 / order))
        # Cubics lose accuracy where the spacing changes abruptly.
        extras.append(gaussian_filter1d(maximum_filter1d(needed, 3), 1.5, mode="nearest") - 1)
    shares = np.linspace(0, 1, 101)
    growth = (1 + shares * extras[0].mean()) * (1 + shares * extras[1].mean())
    share = shares[growth <= most].max()

    def stretch(plain: Variable, position: Array, extra: Array) -> Variable:
        # The knots that guard the edges keep the spacing of their neighbours.
        position, extra = (
            np.r_[position[0] - 1, position, position[-1] + 1],
            np.pad(extra, 1, "edge"),
        )
        gained = cumulative_trapezoid(share * extra, position, initial=0)
        return lambda values: plain(values) + np.interp(plain(values), position, gained)

    return [
        stretch(x_variable, axes[0].position, extras[0]),
        stretch(np.log, axes[1].position, extras[1]),
    ]


def make_knots(fit: Fit, settings: Export, kind: Format, roughness: Roughness | None) -> Knots:
    most = most_refinement(fit, settings)
    along_x, along_Q = _stretched(kind, roughness[:2], most) if roughness else (x_variable, np.log)
    steps = _Steps(*(step / settings.density for step in _STEPS[kind]))
    pdf, k_max = fit.inputs.pdf, fit.config.stage2.quadrature.k_max
    x_range = _covered("x", settings.x_range, fit.support.outline[:, 0], pdf.x_range)
    Q_range = _covered("Q", settings.Q_range, fit.support.outline[:, 1], pdf.Q_range)
    x = _guarded(along_x, x_range, steps.x, pdf.x_range)
    Q = _guarded(along_Q, Q_range, steps.Q, pdf.Q_range)
    if kind == "tmdlib":
        # Logarithmic, since one ratio serves every Q, but for the flat core.
        ratios = _spaced(lambda r: np.log(r + 0.02), (K_MIN / Q[-1], k_max / Q[0]), steps.k)
        return Knots(x, Q, ratios, scaled=True)
    # Logarithmic like the readers in the core, and linear in the exponential tail.
    slope = 6.0 if kind == "neopdf" else 2.5
    narrowest = min(roughness.narrowest, _USUAL_TAIL) if roughness else _USUAL_TAIL
    k = _spaced(lambda k: np.log(k) + slope * _levelled(k, narrowest), (K_MIN, k_max), steps.k)
    return Knots(x, Q, k, scaled=False)


def _levelled(k: Array, narrowest: float) -> Array:
    """Close to k up to a few GeV; beyond, little is left that would repay more knots.

    A narrow profile falls sooner, and gets there the spacing in ln k of the usual tail.
    """
    core = np.minimum(k, _USUAL_TAIL)
    early = np.minimum(core / narrowest, 1) + np.log(np.maximum(core / narrowest, 1))
    return np.asarray(4 * np.arctan(k / 4) + _USUAL_TAIL * early - core)


def _covered(symbol: str, asked: Range | None, support: Array, table: Range) -> Range:
    if asked is None:
        return max(support.min(), table[0]), min(support.max(), table[1])
    if asked[0] < table[0] or asked[1] > table[1]:
        raise KperpError(
            f"export.{symbol}_range is {list(asked)}, but the fit's PDF table covers only "
            f"{table[0]:g} ≤ {symbol} ≤ {table[1]:g}; give a range within that"
        )
    return asked


def _guarded(variable: Variable, ends: Range, step: float, limits: Range) -> Array:
    """Knots that reach a step past `ends` where they can: cubics are poor in their last cell."""
    dense = np.geomspace(*limits, 4096)
    wider = variable(np.array(ends)) + np.array([-step, step])
    low, high = np.interp(wider, variable(dense), dense)
    return np.asarray(np.clip(_spaced(variable, (low, high), step), *limits))


def _spaced(variable: Variable, ends: Range, step: float) -> Array:
    """Knots even in an increasing `variable`, and at least the four that a cubic needs."""
    dense = np.geomspace(*ends, 4096)
    along = variable(dense)
    count = max(4, int(np.ceil((along[-1] - along[0]) / step)) + 1)
    knots = np.interp(np.linspace(along[0], along[-1], count), along, dense)
    # Short numbers keep the files readable; values are computed at the rounded knots.
    return np.array([float(f"{knot:.6g}") for knot in knots])
