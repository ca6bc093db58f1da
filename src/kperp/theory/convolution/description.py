"""The unevolved Drell-Yan cross-section, in formulas and words (docs/method.md)."""

from kperp.config.physics import TheorySettings
from kperp.theory.description import Description

_FORMULAS = (
    r"E \frac{d^3\sigma}{d^3q} = H \, \frac{8\pi\alpha^2}{9} \int \frac{dQ}{Q^3} \, L \, "
    r"\int d^2k \; s(x_1, k; Q) \, s(x_2, |\vec{q}_T - \vec{k}|; Q)",
    r"L = \sum_{q = u, d, s} e_q^2 \, x_1 x_2 \, [f_q(x_1; Q) \, f_{\bar{q}}(x_2; Q) "
    r"+ f_{\bar{q}}(x_1; Q) \, f_q(x_2; Q)]",
)
_SYMBOLS = (
    "H is the hard factor, and x1 and x2 are the momentum fractions in the beam and the target. "
    "The integral over Q spans the mass bin, and the convolution is taken at the bin's centre."
)


def describe(settings: TheorySettings) -> Description:
    """The cross-section with this hard factor, target and treatment of the mass bins."""
    factor, caveat = "each PDF member's qT-integrated NLO K-factor", ""
    if settings.hard_factor != "nlo":
        factor = f"a constant hard factor H = {settings.hard_factor:g}"
        caveat = (
            f"The tree-level cross-section is multiplied by {factor} (theory.hard_factor). It is "
            "chosen, not computed, and the fitted widths depend on it; `preset: nlo` computes it."
        )
    target = "a proton" if settings.target == "proton" else "free protons and neutrons"
    masses = "taken at the centre of" if settings.mass_bin == "centre" else "integrated over"
    statement = (
        f"The Drell-Yan cross-section is that of tree level, times {factor}. The target is taken "
        f"as {target}, and the parton luminosity is {masses} each mass bin."
    )
    return Description(_FORMULAS, _SYMBOLS, statement, caveat=caveat)
