"""The TMD FFs, in formulas and words (docs/sidis.md)."""

from kperp.config.sidis import FRAGMENTATION_SETS, FragmentationSets
from kperp.theory.description import Description

_FORMULA = (
    r"\tilde{D}_q^h(z, b; Q) = \frac{1}{z^2} (C \otimes D)_q^h(z; \mu_b) \, R(\mu_b, Q) \, "
    r"\tilde{d}_q^h(z, b) \, \exp\left[-g_K(b) \ln\frac{Q}{2\,\mathrm{GeV}}\right]"
)
_SYMBOLS = (
    "D is the fragmentation function of the quark q into the hadron h, whose momentum about the "
    "quark is P. b is conjugate to P/z. The profile d is learned."
)
CONVENTION = (
    "F = z D(z, P = z kT; mu, zeta) in GeV^-2 at mu = sqrt(zeta) = Q: the grid's x is z, and the "
    "hadron's transverse momentum about the quark is P = z kT, with kT and Q in GeV. The integral "
    "of F over all d^2P (2 pi z^2 kT dkT) is z (C * D)(z; Q), the collinear FFs convolved with the "
    "matching coefficients. F holds no factor omega, which multiplicities need. F can be negative, "
    "and is zero for a quark heavier than Q. Member 0 is the mean of the others."
)


def describe_fragmentation(sets: FragmentationSets) -> Description:
    """The TMD FFs that are built on these collinear sets."""
    others = "h± is the sum of π±, K± and the other hadrons of " + sets.charged
    statement = (
        f"The TMD FFs have the collinear FFs of {sets.pion} for pions and {sets.kaon} for kaons; "
        f"{others}. They share the scale, coupling and Collins-Soper kernel of the TMD PDFs. "
        "Favoured and unfavoured pions, u → K⁺, s̄ → K⁺, unfavoured kaons and the other hadrons "
        "have profiles of their own."
    )
    if FRAGMENTATION_SETS[0] in dict(sets).values():
        statement += (
            f" {FRAGMENTATION_SETS[0]} is of NLO, and was itself fitted to multiplicities that are "
            "integrated over P_T."
        )
    return Description((_FORMULA,), _SYMBOLS, statement)
