"""The multiplicity and its factor ω, in formulas and words (docs/sidis.md)."""

from kperp.config.sidis import Sidis
from kperp.theory.description import Description

_FORMULAS = (
    r"\frac{dM}{dz \, dP_T^2} = \omega \, \frac{\left\langle Y \, H(Q) \sum_q e_q^2 "
    r"\int_0^\infty db \, b \, J_0(b P_T / z) \, x \tilde{f}_q(x, b; Q) \, \tilde{D}_q^h(z, b; Q) "
    r"\right\rangle}{2 \left\langle Y F_2 - y^2 F_L \right\rangle}",
    r"\omega = \omega_0 \exp\left[\eta_0 + \eta_1 \ln\frac{\bar{Q}}{2.5\,\mathrm{GeV}} "
    r"+ \eta_2 (\bar{z} - 0.4) + \eta_3 \ln\frac{\bar{x}}{0.1}\right]",
)
_SYMBOLS = (
    "Y is 1 + (1 − y)², and the brackets are integrals over the bin of x and Q² inside the cuts on "
    "y and W, with the weight 1/(xQ⁴). The inclusive structure functions are those of NLO. ω₀ has "
    "no parameter: it makes each panel's integral over P_T the collinear multiplicity at NLO. The "
    "four η are nuisances with unit priors."
)
_HARD_FACTOR = "Becher, Neubert, Pecjak, arXiv:hep-ph/0607228"
PRESCRIPTION = "ω is a prescription, not a result of TMD factorisation, and is part of no TMD"
_CAVEAT = (
    "The SIDIS multiplicities are multiplied by a factor ω, which at N³LL is 1.9 to 3.7 for HERMES "
    f"and COMPASS. {PRESCRIPTION}. All that SIDIS says here about the TMD PDFs and the "
    "Collins-Soper kernel rests on it. A χ²/N near 0.5 for these two is no sign of a good theory: "
    "their systematic errors are added point by point, although COMPASS's look largely correlated."
)


def describe(settings: Sidis) -> Description:
    """The multiplicities under these settings."""
    statement = (
        "The SIDIS multiplicities have photon exchange, no hadron masses, no nuclear effects and "
        "no fixed-order (Y) term. They are integrated over their bins, from "
        f"Q = {settings.lowest_Q:g} GeV upwards. Each panel is multiplied by a factor ω that makes "
        "its integral over P_T the collinear multiplicity at NLO, and that has four nuisances. "
        f"{PRESCRIPTION}."
    )
    if settings.omega == "shape_only":
        statement += " Each panel has a further nuisance of 100% in ω, so only its shape counts."
    return Description(_FORMULAS, _SYMBOLS, statement, (_HARD_FACTOR,), _CAVEAT)
