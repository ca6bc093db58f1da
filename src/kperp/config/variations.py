"""The default variations of an evolved fit's budget, each a step away from the fit's own choice."""

from typing import Any

from kperp.config.physics import ORDERS, Cuts, TheorySettings
from kperp.config.studies import Variants
from kperp.config.training import Prior, Stage2
from kperp.resources import NUCLEAR_RATIOS, PION_SETS

# In GeV. NNPDF4.0 starts at the first, and TMDs and K(b) are quoted from the second upwards.
_LOW_MU0, _HIGH_MU0 = 1.65, 2.0
_TIGHTER_CUT = 0.75
_FREE_REACH = 100  # GeV, far beyond the end of any profile
_SLOWER_DECAY = 4 / 3


def default_variations(theory: TheorySettings, cuts: Cuts, stage2: Stage2) -> dict[str, Variants]:
    """By source, the changes to an evolved fit with these settings. None leaves it as it is."""
    cut = _rounded(_TIGHTER_CUT * cuts.qT_over_Q)
    tighter = {"qT_over_Q": cut}
    if cuts.ratio_qT_over_Q:
        tighter["ratio_qT_over_Q"] = _rounded(_TIGHTER_CUT * cuts.ratio_qT_over_Q)
    variations = {
        "order": _orders(theory),
        "scale": _scales(theory),
        "cut": {f"qT_{cut:g}".replace(".", ""): {"cuts": tighter}},
        "prior": _other_tail(stage2),
        **_other_collinear_sets(theory),
    }
    for extension in theory.extensions.values():
        variations |= extension.variations(cuts)
    return variations


def _other_collinear_sets(theory: TheorySettings) -> dict[str, Variants]:
    """The built-in nuclear ratios and pion sets that the fit does not use, if it uses any."""
    variations: dict[str, Variants] = {}
    if theory.nuclear:
        variations["nuclear"] = {
            name: {"theory": {"nuclear": {"ratio": name, "baseline": None}}}
            for name in NUCLEAR_RATIOS
            if (name,) != theory.nuclear.sets
        }
    if theory.pion:
        others = (name for name in PION_SETS if name != theory.pion.removesuffix("PionPDFnlo"))
        variations["pion"] = {name: {"theory": {"pion": name}} for name in others}
    return variations


def _rounded(number: float) -> float:
    return float(f"{number:.4g}")


def _orders(theory: TheorySettings) -> Variants:
    """The two orders below the fit's; where there are fewer, the next above make up the two."""
    place = ORDERS.index(theory.order)
    nearest_first = [*reversed(ORDERS[:place]), *ORDERS[place + 1 :]]
    return {
        order.replace("'", "_prime"): {"theory": {"order": order}} for order in nearest_first[:2]
    }


def _scales(theory: TheorySettings) -> Variants:
    """The other form of μ_b, and a μ0 moved toward the farther end of its usual range."""
    mu0, step = theory.mu0 or _LOW_MU0, _HIGH_MU0 / _LOW_MU0
    upwards = mu0 < (_LOW_MU0 + _HIGH_MU0) / 2
    moved = _rounded(min(mu0 * step, _HIGH_MU0) if upwards else max(mu0 / step, _LOW_MU0))
    form = "smooth" if theory.scale == "map" else "map"
    return {
        f"mu0_{moved:g}".replace(".", "p"): {"theory": {"mu0": moved}},
        form: {"theory": {"scale": form}},
    }


def _other_tail(stage2: Stage2) -> Variants:
    """A free tail with more shapes in k, or the step back if the fit's tail is free already."""
    prior, variation = stage2.prior or Prior(), stage2.smoothness.variation

    def changes(reach: float, decay: float, variation: float) -> dict[str, Any]:
        varied = {"reach": reach, "decay": _rounded(min(decay, 1))}
        return {"stage2": {"prior": varied, "smoothness": {"variation": variation}}}

    if prior.reach < stage2.quadrature.k_max:
        return {"free_tail": changes(_FREE_REACH, prior.decay * _SLOWER_DECAY, variation / 2)}
    reach = min(Prior().reach, prior.reach / 2)
    return {"bound_tail": changes(reach, prior.decay / _SLOWER_DECAY, variation * 2)}
