"""artemide names no observable or unit, but Th.Factor takes its bin integral in pb to xSec."""

import math
from dataclasses import dataclass, replace
from itertools import product

from kperp.config.datasets import Dataset
from kperp.data.readers.densities import DENSITIES, Density
from kperp.data.readers.numbers import PICOBARNS
from kperp.errors import KperpError

_UNITS = ("fb", "pb", "nb")


@dataclass(frozen=True)
class Form:
    """What a value is, as its `Th.Factor` implies."""

    observable: str
    unit: str
    abs_y: bool = False
    per_rapidity: bool = False


def invariant_unit(at: dict[str, float], in_xF: bool = False) -> str | None:
    """For E d³σ/d³q in pb/GeV² the factor is 1 / (π ΔqT² Δy), where Δy = ΔxF √s / 2E."""
    span = at["yMax"] - at["yMin"]
    if in_xF:
        energy = math.hypot(at["<Q>"], at["<qT>"], at["<y>"] * math.sqrt(at["s"]) / 2)
        span *= math.sqrt(at["s"]) / (2 * energy) if energy else 0
    per_picobarn = at["Th.Factor"] * math.pi * (at["qTMax"] ** 2 - at["qTMin"] ** 2) * span
    return next((unit for unit in _UNITS if abs(per_picobarn * PICOBARNS[unit] - 1) < 0.05), None)


def bin_edges(at: dict[str, float]) -> dict[str, float]:
    """The edges of a point whose columns for y hold xF, under the native names."""
    columns = {"qT": ("qTMin", "qTMax"), "Q": ("Qmin", "Qmax"), "xF": ("yMin", "yMax")}
    return {
        f"{name}_{end}": at[column]
        for name, ends in columns.items()
        for end, column in zip(("low", "high"), ends, strict=True)
    }


def published_density(points: list[dict[str, float]]) -> tuple[Density, str] | None:
    """The density and the unit that explain the factor of every point over a range of xF.

    Several may, where a width is 1, but all of them then give the same dσ/dqT.
    """
    for density, unit in product(DENSITIES, _UNITS):
        products = (at["Th.Factor"] * density.volume(bin_edges(at)) for at in points)
        if all(math.isclose(each * PICOBARNS[unit], 1, rel_tol=1e-3) for each in products):
            return density, unit
    return None


def _describes(form: Form, at: dict[str, float]) -> bool:
    if form.observable == "invariant":
        return invariant_unit(at) == form.unit
    if at["qTMax"] <= at["qTMin"] or (form.abs_y and at["yMin"] < 0):
        return False
    width = 1 if form.observable == "sigma_in_bin" else at["qTMax"] - at["qTMin"]
    width *= at["yMax"] - at["yMin"] if form.per_rapidity else 1
    return math.isclose(
        at["Th.Factor"] * width * PICOBARNS[form.unit], 2 if form.abs_y else 1, rel_tol=1e-3
    )


def theory_factor(
    points: list[dict[str, float]], normalised: bool, two_sided: bool, dataset: Dataset, name: str
) -> Form | None:
    """The one form that explains the factor of every collider point; None if there is no point.

    For dσ/dqT it is 1/ΔqT, and twice that where the range is of |y|. That needs `two_sided` cuts,
    which treat y and -y alike. Per unit of rapidity, it is also divided by Δy.
    """
    if not points:
        return None
    observables = ("normalised",) if normalised else ("dsigma_dqT", "sigma_in_bin")
    signs = (False, True) if two_sided else (False,)
    forms = [Form(o, unit, both) for o in observables for unit in _UNITS for both in signs]
    per_rapidity = [replace(form, per_rapidity=True) for form in forms]
    forms += [] if normalised else [Form("invariant", unit) for unit in _UNITS]

    def fitting(candidates: list[Form]) -> list[Form]:
        asked = (form for form in candidates if dataset.observable in (None, form.observable))
        return [form for form in asked if all(_describes(form, at) for at in points)]

    # Where both fit, as for Δy = 1, they say the same of the integral over the signed range.
    found = fitting(forms) or fitting(per_rapidity)
    if not found:
        raise KperpError(
            f"{name}: Th.Factor and the bin edges do not describe "
            f"{dataset.observable or 'dσ/dqT, σ in a bin or E d³σ/d³q'} in fb, pb or nb"
        )
    if found[1:]:
        raise KperpError(
            f"{name}: Th.Factor fits {' and '.join(form.observable for form in found)} alike; "
            "choose with `observable` (--observable)"
        )
    return found[0]
