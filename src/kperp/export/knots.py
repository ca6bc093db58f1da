"""The knots of each format, as dense as its reader's interpolation needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.export import Export, Format
from kperp.errors import KperpError
from kperp.pdf.nodes import x_variable

# GeV. The disc inside holds about 10⁻⁴ of a profile's mass.
K_MIN = 0.01

Range = tuple[float, float]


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


def _refined(kind: Format, roughness: dict[int, Array], most: float) -> _Steps:
    steps, (order, constant) = _STEPS[kind], _ERROR_LAW[kind]
    allowed = _SHARE_OF_TOLERANCE * TOLERANCE[kind]
    factors = np.maximum(1, steps[:2] * (constant * roughness[order] / allowed) ** (1 / order))
    if factors.prod() > most:
        factors **= np.log(most) / np.log(factors.prod())
    return _Steps(steps.x / factors[0], steps.Q / factors[1], steps.k)


def make_knots(
    fit: Fit, settings: Export, kind: Format, roughness: dict[int, Array] | None
) -> Knots:
    most = most_refinement(fit, settings)
    steps = _refined(kind, roughness, most) if roughness else _STEPS[kind]
    steps = _Steps(*(step / settings.density for step in steps))
    pdf, k_max = fit.inputs.pdf, fit.config.stage2.quadrature.k_max
    x_range = _covered("x", settings.x_range, fit.support.outline[:, 0], pdf.x_range)
    Q_range = _covered("Q", settings.Q_range, fit.support.outline[:, 1], pdf.Q_range)
    x = _guarded(x_variable, x_range, steps.x, pdf.x_range)
    Q = _guarded(np.log, Q_range, steps.Q, pdf.Q_range)
    if kind == "tmdlib":
        # Logarithmic, since one ratio serves every Q, but for the flat core.
        ratios = _spaced(lambda r: np.log(r + 0.02), (K_MIN / Q[-1], k_max / Q[0]), steps.k)
        return Knots(x, Q, ratios, scaled=True)
    # Logarithmic like the readers in the core, and linear in the exponential tail.
    slope = 6.0 if kind == "neopdf" else 2.5
    k = _spaced(lambda k: np.log(k) + slope * _levelled(k), (K_MIN, k_max), steps.k)
    return Knots(x, Q, k, scaled=False)


def _levelled(k: Array) -> Array:
    """Close to k up to a few GeV; beyond, little is left that would repay more knots."""
    return 4 * np.arctan(k / 4)


def _covered(symbol: str, asked: Range | None, support: Array, table: Range) -> Range:
    if asked is None:
        return max(support.min(), table[0]), min(support.max(), table[1])
    if asked[0] < table[0] or asked[1] > table[1]:
        raise KperpError(
            f"export.{symbol}_range is {list(asked)}, but the fit's PDF table covers only "
            f"{table[0]:g} ≤ {symbol} ≤ {table[1]:g}; give a range within that"
        )
    return asked


def _guarded(variable: Callable[[Array], Array], ends: Range, step: float, limits: Range) -> Array:
    """Knots that reach a step past `ends` where they can: cubics are poor in their last cell."""
    dense = np.geomspace(*limits, 4096)
    wider = variable(np.array(ends)) + np.array([-step, step])
    low, high = np.interp(wider, variable(dense), dense)
    return np.asarray(np.clip(_spaced(variable, (low, high), step), *limits))


def _spaced(variable: Callable[[Array], Array], ends: Range, step: float) -> Array:
    """Knots even in an increasing `variable`, and at least the four that a cubic needs."""
    dense = np.geomspace(*ends, 4096)
    along = variable(dense)
    count = max(4, int(np.ceil((along[-1] - along[0]) / step)) + 1)
    knots = np.interp(np.linspace(along[0], along[-1], count), along, dense)
    # Short numbers keep the files readable; values are computed at the rounded knots.
    return np.array([float(f"{knot:.6g}") for knot in knots])
