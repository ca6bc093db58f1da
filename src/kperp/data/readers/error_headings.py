"""Which columns of a table hold errors, by their headings."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace

from kperp.data.readers.delimited import Heading
from kperp.errors import KperpError
from kperp.io.text import excerpt

_SIDES = {"+": "plus|p|up|upper|hi|high|max|pos", "-": "minus|m|down|dn|lower|lo|low|min|neg"}
_PERCENT = r"%|(?<![a-z])(pct|percent|perc)(?![a-z])"
_RELATIVE = "rel|relative|frac|fraction|fractional"
# Words that do not tell one error from another.
_PLAIN = r"errs?|errors?|uncs?|uncert\w*|abs|absolute|da|dvalue|value|u"
_ERROR = (
    r"[edδ]?(stat|syst?)(s|err|error|unc)?|statistic\w*|systematics?|(tot|total|lumi|norm)?(err|unc)s?"
    r"|errors?|uncert\w*|uncor\w*|correlated|da|dvalue|ptp|p2p|tot|total"
)
# These may as well name a factor, or the luminosity itself.
_DOUBTFUL = r"norm|normali[sz]ation|lumi|luminosity|corr?|overall"
_KINEMATIC = r"[pq]t|q|qm|m|y|x|xf"
_THEORY = r"th|theo\w*|pred\w*|fit|model|pdf|ratio|events"
_BRACKETS = re.compile(r"\s*(?:\[([^][]*)\]|\(((?:[^()]|\([^()]*\))*)\))$")
_NO_UNIT = rf"stat|sys|corr|lumi|norm|tot|abs|rel|frac|^([-+±/]+|{'|'.join(_SIDES.values())})$"


@dataclass(frozen=True)
class ErrorColumn:
    """A column that holds an error, or one side of one."""

    index: int
    heading: str
    label: str  # shared by the columns of one error: its two sides, or its size in percent
    side: str = ""
    unit: str | None = None
    relative: bool = False  # a share of the value, perhaps in percent and perhaps not
    doubtful: bool = False


def find_errors(
    headings: list[Heading], taken: Collection[int], chosen: Collection[str], where: str
) -> list[ErrorColumn]:
    """The error columns, of those not `taken` for something else. `chosen` labels are errors."""
    groups: dict[str, list[ErrorColumn]] = {}
    columns = [_column(n, h.text) for n, h in enumerate(headings) if h.text and n not in taken]
    suffixed = uses_suffixes(columns)
    for column in columns:
        if column.heading in chosen:
            column = replace(column, label=column.heading, side="")
        if column.label in chosen or column.label.startswith("corr_"):
            groups.setdefault(f"={column.label}", []).append(column)
            continue
        words = _words(column.label)
        sure = _has(_ERROR, words) or (suffixed and suffix(column.label) != "")
        # JAM's pdf_c is an error of the measurement; qT_err and y_c are not.
        other = _KINEMATIC if suffixed and suffix(column.label) else f"{_KINEMATIC}|{_THEORY}"
        if _has(other, words) and not _has("stat|syst?", words):
            continue
        if sure or re.fullmatch(f"({_DOUBTFUL})c?", "".join(words)):
            key = " ".join(word for word in words if not _has(f"{_PLAIN}|{_RELATIVE}", [word]))
            groups.setdefault(key, []).append(replace(column, doubtful=not sure))
    return [column for group in groups.values() for column in _one_error(group, chosen, where)]


def suffix(label: str) -> str:
    """The u or c that JAM puts after an uncorrelated or a correlated error."""
    words = _words(label)
    return words[-1] if words[1:] and words[-1] in ("u", "c") else ""


def uses_suffixes(columns: list[ErrorColumn]) -> bool:
    """Without a stat_u or the like, sys_c may just follow sys_a and sys_b."""
    return any(suffix(c.label) == "u" and _has(_ERROR, _words(c.label)) for c in columns)


def _one_error(group: list[ErrorColumn], chosen: Collection[str], where: str) -> list[ErrorColumn]:
    label = min(group, key=lambda c: (c.label != "error", bool(c.side), c.relative)).label
    sided = [column for column in group if column.side]
    if len({column.side for column in sided}) == 1:
        # A dash for a unit means none.
        if label not in chosen and not re.search(r"[\[(]-[\])]$", sided[0].heading):
            raise KperpError(
                f"{where}: {excerpt(sided[0].heading)} is one side of an error; add the other, "
                f"or give it a role with `errors` (--error '{label}=ROLE')"
            )
        group = [replace(column, side="") for column in group]
    return [replace(column, label=label) for column in group]


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    text = re.sub(r"(?<![a-z])([pq])[ _]t(?![a-z])", r"\1t", text)
    return re.findall(r"p2p|[^\W\d_]+|[0-9]+", text)


def _has(pattern: str, words: list[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _column(index: int, heading: str) -> ErrorColumn:
    text = re.sub("[\u2010-\u2014]", "-", unicodedata.normalize("NFKC", heading[:200])).strip("' ")
    unit = None
    # Brackets hold a unit, or more of the label, as in "error (stat)" and "error (+)".
    if found := _BRACKETS.search(text):
        inside = (found[1] or found[2] or "").strip()
        if not re.search(f"(?i){_NO_UNIT}", inside):
            text, unit = text[: found.start()], inside or None
    text, percent = re.subn(f"(?i){_PERCENT}", "", text)
    if percent or re.fullmatch(f"(?i)(in )?({_PERCENT})", unit or ""):
        unit = "%"
    text, side = _without_side(re.sub(r"\+/?-|±", "", text).replace("()", "").strip("' _"))
    if found := re.fullmatch(r"(?i)corr[\s_.-]+(.+)", text):
        return ErrorColumn(index, heading, "corr_" + re.sub(r"[^\w+-]", "_", found[1]), side, unit)
    if re.sub(r"[\s_.{}$\\]", "", text).lower() in ("err", "error", "da") or heading in (
        "±",
        "+-",
        "+/-",
    ):
        text = "error"
    return ErrorColumn(index, heading, text, side, unit, _has(_RELATIVE, _words(text)))


def _without_side(text: str) -> tuple[str, str]:
    for side, words in _SIDES.items():
        sign = rf"[\[(]?\{side}[\])]?"
        patterns = [rf"(.+?)[\s_^]*{sign}", rf"{sign}[\s_]*(.+)"]
        if not re.match(r"(?i)corr[\s_.-]", text):  # after which any name is free
            joint = r"[\s_.(\[-]+|(?<=err)|(?<=error)|(?<=stat)|(?<=sys)|(?<=syst)"
            patterns.append(rf"(.+?)(?:{joint})(?:{words})[\])]?")
            patterns.append(rf"(?!.\b|._)(?:{words})[\s_.-]+(.+)")
        for pattern in patterns:
            if found := re.fullmatch(f"(?i){pattern}", text):
                return found[1].strip(), side
    return text, ""
