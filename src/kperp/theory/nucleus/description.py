"""The TMDs of nuclei, in formulas and words (docs/hadrons.md)."""

from kperp.config.physics import Nuclear
from kperp.models.broadening import PRIOR_WIDTH
from kperp.theory.description import Description

_FORMULA = (
    r"\tilde{f}^A_q(x, b; Q) = R^A_q(x, \mu_b) \left[ \frac{Z}{A} \tilde{f}_q + "
    r"\frac{A - Z}{A} \tilde{f}_{q'} \right] e^{-a (A^{1/3} - 1) b^2 / 4}"
)
_SYMBOLS = (
    "In a nucleus of A nucleons and Z protons, q′ is the isospin partner of q, R with the index A "
    "the collinear nuclear ratio, and a the fitted broadening."
)
_METHOD = "M. Alrashed et al., arXiv:2107.12401"
# The analyses from which the built-in ratios are derived.
_ANALYSES = {
    "EPPS21": "K. J. Eskola, P. Paakkinen, H. Paukkunen and C. A. Salgado, arXiv:2112.12462",
    "EPPS16": "K. J. Eskola, P. Paakkinen, H. Paukkunen and C. A. Salgado, arXiv:1612.05741",
    "nCTEQ15": "K. Kovarik et al., arXiv:1509.00792",
}


def describe_nuclei(nuclear: Nuclear) -> Description:
    """The TMDs of bound nucleons, with the ratio that these settings name."""
    errors = "with its error members" if nuclear.baseline else "without its uncertainty"
    statement = (
        f"Nuclei have the collinear ratio of {', '.join(nuclear.sets)}, {errors}, and one "
        f"Gaussian broadening with the prior a = 0 ± {PRIOR_WIDTH:g} GeV². Deuterium counts as "
        "free nucleons."
    )
    caveat = "The built-in nuclear ratio has no error members, so the bands lack its uncertainty."
    sources = (*(_ANALYSES[name] for name in nuclear.sets if name in _ANALYSES), _METHOD)
    return Description(
        (_FORMULA,), _SYMBOLS, statement, sources, "" if nuclear.baseline else caveat
    )
