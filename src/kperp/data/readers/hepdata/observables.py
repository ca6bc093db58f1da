"""Which cross-section a HEPData variable holds, and in which unit."""

import re
import unicodedata

from kperp.config.datasets import Dataset
from kperp.data.readers.numbers import require_per_gev, to_picobarns, value_unit
from kperp.data.readers.yaml_tables import Variable
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_WORDS = r"\\(mathrm|mathit|mathbf|textrm|text|rm|it|frac|left|right|times|cdot|vec|[,;! ])"
_OF_THE_PAIR = r"(FID(UCIAL)?|Z0?|LL|MUMU|EE)*"
_SIG = f"SIG{_OF_THE_PAIR}"
_SPECTRUM = f"D{_SIG}/?D[PQ],?T,?{_OF_THE_PAIR}"
_NAMES = {
    "invariant": r"(1/?A)?ED3SIG/?D(3[PQ]|[PQ]3)",
    "dsigma_dqT": _SPECTRUM,
    "normalised": f"1/?{_SIG}/?{_SPECTRUM}",
    "sigma_in_bin": f"{_SIG}(TO.*)?",
}
_DERIVATIVE = re.compile(f"D[0-9]?{_SIG}/?(?=(?P<per>D.*))")
_PER_RAPIDITY = {
    "y": f"D(YRAP|Y),?{_OF_THE_PAIR}",
    "abs_y": rf"D(ABS(YRAP|Y),?{_OF_THE_PAIR}|\|(YRAP|Y),?{_OF_THE_PAIR}\|{_OF_THE_PAIR})",
}
_PER_QT = f"D[PQ],?T,?{_OF_THE_PAIR}"
_PER_OTHER = r"D(M|Q(?!,?T)|X[FL]|PHI|COS|OMEGA|\|?(ABS)?ETA)"
# Upper-case DY, as an index, is Drell-Yan and not dy.
_DRELL_YAN = re.compile(r"(?<=[_^({,])DY(?![A-Z])")
_POWER = re.compile(
    r"[\s$]*+10(?:\*\*|\^)[({]?([-+]?[0-9]{1,2})[)}]?[\s$]*+(?:\*|×|\\times|\\cdot)?"
)
_UNIT_IN_NAME = re.compile(r"[(\[]([fpn]b[^\])]{0,40})[)\]]")
_FACTOR = re.compile(r"(?i)\W*[fk]_?\W.*(fsr|dressed|born).*")


def without_markup(text: str) -> str:
    """A text without the LaTeX commands that only set its type or spacing."""
    return re.sub(_WORDS, "", unicodedata.normalize("NFKC", text))


def plain(name: str) -> str:
    """A name in capitals, without its LaTeX, brackets and spaces."""
    text = without_markup(name[:500]).replace("σ", "sig").replace("ℓ", "l")
    text = text.replace(r"\ell", "l").replace(r"\perp", "T").upper()
    text = re.sub(r"\((P=|RF=|C=)[^()]*\)", "", text).replace("SIGMA", "SIG")
    return re.sub(r"[\s~*^_(){}$\\×·]", "", text)


def _formulas(variable: Variable) -> list[str]:
    """The header and, since that may name only a channel, the qualifiers without a name."""
    unnamed = [str(q.value).split(r"\pm")[0] for q in variable.qualifiers if not q.name]
    return [_UNIT_IN_NAME.sub("", _without_power(variable.header.name)[0]), *unnamed]


def _plain_formula(name: str) -> str:
    return plain(_DRELL_YAN.sub("", name))


def named_observable(name: str) -> str | None:
    """The observable that a formula such as E*D3(SIG)/DP**3 stands for."""
    formula = _plain_formula(name)
    return next((key for key, form in _NAMES.items() if re.fullmatch(form, formula)), None)


def _spectrum_in(name: str) -> str | None:
    """As `named_observable`, but a spectrum may also be per unit of rapidity."""
    per_rapidity = "|".join(_PER_RAPIDITY.values())
    formula = re.sub(f"D2?({_SIG})/?(?:{per_rapidity})/?", r"D\1/", _plain_formula(name))
    formula = re.sub(f"D2?({_SIG}/?{_PER_QT})/?(?:{per_rapidity})", r"D\1", formula)
    return named_observable(formula)


def is_formula(text: str) -> bool:
    """Whether a text names an observable, perhaps followed by ± and its errors."""
    return _spectrum_in(text.split(r"\pm", maxsplit=1)[0]) is not None


def stated_observable(variable: Variable) -> str | None:
    """The observable that a variable names, be it integrated over rapidity or per unit of it."""
    return next(filter(None, map(_spectrum_in, _formulas(variable))), None)


def also_per(text: str, beside_qT: bool = False) -> str | None:
    """What a cross-section in some text is divided by besides qT: "y", "abs_y" or "other".

    With `beside_qT`, a formula counts only if it is differential in qT too.
    """
    others = {"other": _PER_OTHER, **_PER_RAPIDITY}
    chain = f"(({'|'.join((_PER_QT, *others.values()))})/?)+"
    for derivative in _DERIVATIVE.finditer(_plain_formula(text)):
        divisors = re.match(chain, derivative["per"])
        if divisors and (not beside_qT or re.search(_PER_QT, divisors[0])):
            for key in (key for key, form in others.items() if re.search(form, divisors[0])):
                return key
    words = re.search(r"(?i)per unit (?:of )?(\|y\||absolute rapidity)?(y\b|rapidity)?", text)
    return ("abs_y" if words[1] else "y") if words and any(words.groups()) else None


def stated_differential(variable: Variable, description: str) -> str | None:
    """As `also_per`. The description counts only for a variable that names no observable."""
    per = next(filter(None, map(also_per, _formulas(variable))), None)
    # A description may also speak of the record's other spectra, such as dσ/dy.
    return per or (None if stated_observable(variable) else also_per(description, beside_qT=True))


def _without_power(text: str) -> tuple[str, float]:
    """A name or unit less the power of ten that opens it, and that power."""
    if not (found := _POWER.match(text)):
        return text, 1.0
    rest = text[found.end() :]
    return "$" * (rest.count("$") % 2) + rest, 10.0 ** int(found[1])


def is_correction_factor(variable: Variable) -> bool:
    """Whether the variable's name marks a factor, not a cross-section."""
    return bool(_FACTOR.fullmatch(variable.header.name[:200]))


def stated_unit(variable: Variable) -> str:
    """The unit in the header, or else in the name."""
    in_name = _UNIT_IN_NAME.search(variable.header.name)
    return variable.header.units or (in_name[1] if in_name else "")


def scale(variable: Variable, observable: str, where: str, dataset: Dataset, table: Table) -> float:
    """The factor to pb."""
    header, what = variable.header, f"{where}: the cross-section"
    in_name = _UNIT_IN_NAME.search(header.name)
    if in_name and plain(in_name[1]) != plain(stated_unit(variable)):
        table.note(
            f"the unit {excerpt(in_name[1])} in the name is not used: the header has another"
        )
    if (named := stated_observable(variable)) not in (None, observable):
        table.note(f"{excerpt(header.name)} is named as {named}, but taken as {observable}")
    unit, of_unit = _without_power(stated_unit(variable))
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
