"""Which cross-section a HEPData variable holds, and in which unit."""

import re
import unicodedata

from kperp.config.datasets import Dataset
from kperp.data.readers.numbers import require_per_gev, to_picobarns, value_unit
from kperp.data.readers.yaml_tables import Variable
from kperp.data.table import Table
from kperp.errors import KperpError

_WORDS = r"\\(mathrm|mathit|mathbf|textrm|text|rm|it|frac|left|right|times|cdot|vec|[,;! ])"
_OF_THE_PAIR = r"(FID(UCIAL)?|Z0?|LL|MUMU|EE|DY)*"
_SIG = f"SIG{_OF_THE_PAIR}"
_SPECTRUM = f"D{_SIG}/?D[PQ],?T,?{_OF_THE_PAIR}"
_NAMES = {
    "invariant": r"(1/?A)?ED3SIG/?D(3[PQ]|[PQ]3)",
    "dsigma_dqT": _SPECTRUM,
    "normalised": f"1/?{_SIG}/?{_SPECTRUM}",
    "sigma_in_bin": f"{_SIG}(TO.*)?",
}
_POWER = re.compile(
    r"[\s$]*+10(?:\*\*|\^)[({]?([-+]?[0-9]{1,2})[)}]?[\s$]*+(?:\*|×|\\times|\\cdot)?"
)
_UNIT_IN_NAME = re.compile(r"[(\[]([fpn]b[^\])]{0,40})[)\]]")
_FACTOR = re.compile(r"(?i)\W*[fk]_?\W.*(fsr|dressed|born).*")


def plain(name: str) -> str:
    """A name in capitals, without its LaTeX, brackets and spaces."""
    text = unicodedata.normalize("NFKC", name[:500]).replace("σ", "sig").replace("ℓ", "l")
    text = re.sub(_WORDS, "", text).replace(r"\ell", "l").replace(r"\perp", "T").upper()
    text = re.sub(r"\((P=|RF=|C=)[^()]*\)", "", text).replace("SIGMA", "SIG")
    return re.sub(r"[\s*^_(){}$\\×·]", "", text)


def stated_observable(variable: Variable) -> str | None:
    """By the header or, where that names only a channel, by a qualifier without a name."""
    unnamed = [str(q.value).split(r"\pm")[0] for q in variable.qualifiers if not q.name]
    name = _UNIT_IN_NAME.sub("", _without_power(variable.header.name)[0])
    return next(filter(None, map(named_observable, (name, *unnamed))), None)


def named_observable(name: str) -> str | None:
    """The observable that a formula such as E*D3(SIG)/DP**3 stands for."""
    return next((key for key, form in _NAMES.items() if re.fullmatch(form, plain(name))), None)


def _without_power(text: str) -> tuple[str, float]:
    """A name or unit less the power of ten that opens it, and that power."""
    if not (found := _POWER.match(text)):
        return text, 1.0
    rest = text[found.end() :]
    return "$" * (rest.count("$") % 2) + rest, 10.0 ** int(found[1])


def is_correction_factor(variable: Variable) -> bool:
    """Whether the variable's name marks a factor, not a cross-section."""
    return bool(_FACTOR.fullmatch(variable.header.name[:200]))


def scale(variable: Variable, observable: str, where: str, dataset: Dataset, table: Table) -> float:
    """The factor to pb."""
    header, what = variable.header, f"{where}: the cross-section"
    in_name = _UNIT_IN_NAME.search(header.name)
    unit, of_unit = _without_power(header.units or (in_name[1] if in_name else ""))
    name, of_name = _without_power(header.name)
    if re.search(r"10(\*\*|\^)", name):
        raise KperpError(f"{what} has a power of ten in its name that kperp cannot place")
    if (power := of_unit / of_name) != 1:
        table.note(f"the values are multiplied by {power:g}, as their heading says")
    if not unit and not dataset.units and observable != "normalised":
        raise KperpError(f"{what} has no units; set `units` (--units)")
    if observable == "invariant" and not re.search("(?i)1/A|nucleon", f"{header.name} {unit}"):
        table.note("the cross-sections are taken as per nucleon, which the table does not say")
    if unit and observable in ("dsigma_dqT", "sigma_in_bin") and not dataset.observable:
        require_per_gev(unit, observable, what)
    label = value_unit(unit, observable, what) if unit else None
    return power * to_picobarns(label, dataset.units, table, observable)
