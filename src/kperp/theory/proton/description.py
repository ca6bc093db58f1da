"""The proton's TMDs, in formulas and words (docs/method.md and docs/evolution.md)."""

from kperp.theory.description import Description
from kperp.theory.resummed.accuracy import Accuracy

FACTORISED = Description(
    (r"f_q(x, k; Q) = f_q(x; Q) \, s(x, k; Q), \qquad \int d^2k \; s(x, k; Q) = 1",),
    "The profile s is learned.",
    "Each TMD is a collinear PDF times one profile in k, which all flavours share and which "
    "depends on x and Q. There is no resummation.",
)

_EVOLVED = (
    r"\tilde{f}_q(x, b; Q) = (C \otimes f)_q(x; \mu_b) \, R(\mu_b, Q) \, \tilde{s}_q(x, b) \, "
    r"\exp\left[-g_K(b) \ln\frac{Q}{2\,\mathrm{GeV}}\right]",
    r"\ln R = K(\mu_b) \ln\frac{Q}{\mu_b} + \int_{\mu_b}^{Q} \frac{d\mu}{\mu} "
    r"\left[\gamma_F - \gamma_K \ln\frac{Q}{\mu}\right]",
)
_SCALES = {
    "smooth": r"\mu_b^2 = \mu_0^2 + \frac{(1 - \mu_0^2/Q^2) \, b_0^2}{b^2 + b_0^2/Q^2}",
    "map": r"\mu_b^4 = \mu_0^4 \, \frac{1 - \exp[-(bQ/b_0)^4]}{1 - \exp[-(b\mu_0/b_0)^4]}",
}
_SYMBOLS = (
    "The TMD is given in b space, at μ = √ζ = Q. C matches it to the collinear PDFs, and R evolves "
    "it. The intrinsic profile s and the function g in the Collins-Soper kernel are learned."
)
_MATCHING = "Echevarria, Scimemi, Vladimirov, arXiv:1604.07869"
_TWO_LOOP_MATCHING = "V. Bertone, arXiv:1708.00911"
_COLLINEAR_ANOMALOUS_DIMENSION = "Becher, Neubert, Pecjak, arXiv:hep-ph/0607228"
_THREE_LOOP_KERNEL = "Li, Zhu, arXiv:1604.01404"
_FOUR_LOOP_CUSP = "Henn, Korchemsky, Mistlberger, arXiv:1911.10174"
_MAP22 = "A. Bacchetta et al., JHEP 10 (2022) 127, arXiv:2206.07598"


def describe_evolved(accuracy: Accuracy, flavours: bool) -> Description:
    """The evolved TMDs at this accuracy, with the sources of the ingredients that it needs."""
    scale = (
        rf"{_SCALES[accuracy.scale]}, \qquad \mu_0 = {accuracy.mu0:g}\,\mathrm{{GeV}}, "
        r"\qquad b_0 = 2 e^{-\gamma_E}"
    )
    profiles = (
        "u, d, ū, d̄ and the other quarks have intrinsic profiles of their own"
        if flavours
        else "all quarks share one intrinsic profile"
    )
    statement = (
        f"In the proton, {profiles}. The non-perturbative part of the Collins-Soper kernel is "
        f"fitted too. The TMDs are matched at a scale that freezes at {accuracy.mu0:g} GeV at "
        f"large b, and evolved at {accuracy.order.replace('3', '³')}."
    )
    is_used = {
        _MATCHING: accuracy.loops.matching > 0,
        _TWO_LOOP_MATCHING: accuracy.loops.matching > 1,
        _COLLINEAR_ANOMALOUS_DIMENSION: True,
        _THREE_LOOP_KERNEL: accuracy.order == "N3LL",
        _FOUR_LOOP_CUSP: accuracy.order == "N3LL",
        _MAP22: accuracy.scale == "map",
    }
    citations = tuple(citation for citation, used in is_used.items() if used)
    return Description((*_EVOLVED, scale), _SYMBOLS, statement, citations)
