"""What speaks against a set of the proton's PDFs in a fit, short of refusing it."""

from kperp.pdf.coupling import coupling_at
from kperp.pdf.hadron import valence
from kperp.pdf.info import Metadata, SetInfo, read_info
from kperp.pdf.locate import is_embedded, require_set

_ORDERS = ("LO", "NLO", "NNLO", "N3LO")
# The world average of α_s(MZ) (Particle Data Group), and a margin that admits the global fits
# which determine their own.
_ALPHA_S, _ALPHA_S_MARGIN = 0.118, 0.005
_SUM_TOLERANCE = 0.05


def set_warnings(pdf: str, order: int, uses_alpha_s: bool) -> list[str]:
    """The warnings about the set that `pdf` names, in a fit whose coefficients have `order` loops.

    The built-in set is of NNLO, and suits every fit.
    """
    if is_embedded(pdf):
        return []
    info = read_info(require_set(pdf))
    problems = [_sum_rules(info), _order(info.metadata, order)]
    problems += [_coupling(info.metadata)] if uses_alpha_s else []
    return [f"the PDF set {info.name} {problem}" for problem in problems if problem]


def _sum_rules(info: SetInfo) -> str:
    sums = valence(info)
    # Valence quarks go as about x^0.4 in x·f, so this allows for the part below the grid.
    tolerance = _SUM_TOLERANCE + 2 * info.metadata.XMin**0.4
    ratios = (sums.u / 2, sums.d, sums.momentum)
    if all(1 - tolerance < ratio < 1 + _SUM_TOLERANCE for ratio in ratios):
        return ""
    return (
        f"breaks the proton's sum rules: its valence sums are {sums.u:.2f} for u and {sums.d:.2f} "
        f"for d, and its momentum sum is {sums.momentum:.2f}, where 2, 1 and 1 are due. "
        "Check that its files hold x·f of the unpolarised proton"
    )


def _order(metadata: Metadata, needed: int) -> str:
    """A set of a higher order than the fit's does no harm."""
    for order, name in enumerate(_ORDERS[:needed]):
        if metadata.OrderQCD == str(order):
            return (
                f"is of {name}, but this fit's coefficients are of {_ORDERS[needed]}, so the fit "
                f"lacks its nominal accuracy; choose an {_ORDERS[needed]} set"
            )
    return ""


def _coupling(metadata: Metadata) -> str:
    at_MZ = metadata.AlphaS_MZ
    if metadata.tabulates_alpha_s:
        at_MZ = coupling_at(metadata.MZ, metadata.AlphaS_Qs, metadata.AlphaS_Vals)
    if not at_MZ or abs(at_MZ - _ALPHA_S) <= _ALPHA_S_MARGIN:
        return ""
    return (
        f"has α_s(MZ) = {at_MZ:.3f}, far from the world average of {_ALPHA_S}. The fit takes its "
        "α_s from the set, and the TMDs absorb the difference"
    )
