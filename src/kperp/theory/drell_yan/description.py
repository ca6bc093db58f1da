"""The resummed Drell-Yan cross-section, in formulas and words (docs/evolution.md)."""

from kperp.config.physics import TheorySettings
from kperp.theory.description import Description
from kperp.theory.resummed.accuracy import Accuracy

_FORMULA = (
    r"\frac{d\sigma}{dQ \, dy \, dq_T} = \frac{8\pi\alpha^2}{9 Q^3} \, H(Q) \, P(Q, y, q_T) \, q_T "
    r"\int_0^\infty db \, b \, J_0(b q_T) \sum_q c_q(Q) \, x_1 \tilde{f}_q(x_1, b; Q) \, "
    r"x_2 \tilde{f}_{\bar{q}}(x_2, b; Q)"
)
_SYMBOLS = (
    "H is the hard factor, P the share of the lepton pairs that pass the cuts, and c the "
    "electroweak charge. The sum runs over five quarks and their antiquarks. Each point is "
    "integrated over its bins."
)
_CONVENTIONS = "A. Bacchetta et al., arXiv:1912.07550"
_HARD_FACTOR = "Becher, Neubert, Xu, arXiv:0710.0680"


def describe(settings: TheorySettings) -> Description:
    """The cross-section at the order of these settings."""
    loops = Accuracy.of(settings).loops.matching
    hard = ("tree-level", "one-loop", "two-loop")[loops]
    statement = (
        f"The Drell-Yan cross-section has photon and Z exchange, the {hard} hard factor and the "
        "experiments' lepton cuts, and no fixed-order (Y) term."
    )
    if settings.target == "proton":
        statement += " Every target is taken as a proton."
    elif not settings.nuclear:
        statement += " Nuclei are taken as free protons and neutrons."
    citations = (_CONVENTIONS, _HARD_FACTOR) if loops else (_CONVENTIONS,)
    return Description((_FORMULA,), _SYMBOLS, statement, citations)
