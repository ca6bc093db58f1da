"""What the label of an error says about it."""

import re
from dataclasses import dataclass
from functools import lru_cache

_NORM = r"lumi\w*|norm|normali[sz]ation|(overall|global) scale"
_STAT = r"stats?|statistic\w*"
_SYST = r"sys|syst|systs|systematics?"
# "sys (excl. lumi)" is not the luminosity error: a clause names what is left out, or taken in.
_WITHOUT = re.compile(r"\b(excl\w*|except\w*|without|w/o|no|not|non|minus|less)\b[^,;()]*")
_NOT_INCLUDED = re.compile(r"[^,;()]*\b(not included|excluded)\b")
_WITH = re.compile(r"\b(incl\w*|with)\b[^,;()]*")


@dataclass(frozen=True)
class Label:
    """What an error's name says about it."""

    # One of total, norm, stat, uncorrelated, correlated, sys, other, and plain for no words.
    kind: str
    # Whether a total of some kind, such as "total sys", so that its parts may stand beside it.
    is_sum: bool = False
    # True or False where the label says whether it holds the normalisation error.
    holds_norm: bool | None = None


@lru_cache(maxsize=1024)
def read_label(label: str) -> Label:
    """Classify an error by the words of its name alone."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:300]).lower()
    text = re.sub(r"\\(mathrm|text|rm)|[_${}\\.-]|(?<=[a-z])(?=[0-9])", " ", text)
    text = re.sub(r"\b(un|non|not) +corr?", "uncor", text)
    text = re.sub(r"\b[edδ]?(stat|syst?|total|tot|lumi|norm)(err|error|unc)?\b", r"\1", text)
    holds_norm = None
    for clause, holds in ((_NOT_INCLUDED, False), (_WITHOUT, False), (_WITH, True)):
        # A clause that is the whole label, as in "luminosity not included", is its subject.
        rest = clause.sub(" ", text)
        if clause is _NOT_INCLUDED and not re.search("[a-z]", re.sub(r"^sys,", "", rest)):
            continue
        if any(re.search(_NORM, found[0]) for found in clause.finditer(text)):
            holds_norm = holds
        text = rest

    def has(words: str) -> bool:
        return bool(re.search(rf"\b({words})\b", text))

    is_sum = has("tot|total|combined|full|sum")
    # HEPData puts "sys," before the name of any systematic error.
    summed_with_sys = bool(re.search(rf"\b({_SYST})\b(?! *[,:])", text)) and (
        has("and|oplus|plus") or bool(re.search("[+⊕&]", text))
    )
    if has(_NORM):
        if not (has(_STAT) or summed_with_sys):
            return Label("norm", is_sum)
        holds_norm = True
    if has(r"uncor\w*|unc? syst?|point +to +point|bin +to +bin|ptp|p *2 *p"):
        kind = "uncorrelated"
    elif has("corr?|correl|corr?ell?ated") or (has("overall|global") and has(_SYST)):
        kind = "correlated"
    elif has(_STAT) and has(_SYST) and not text.startswith("sys,"):
        kind = "total"
    elif has(_SYST):
        kind = "sys"
    elif has(_STAT):
        kind = "stat"
    elif not re.sub(
        r"\b(err|errors?|unc|uncert\w*|exp|experimental|d?value|da?|a|[0-9]+)\b|\W", "", text
    ):
        kind = "plain"
    elif has("overall") and not is_sum:
        # This is as often a normalisation as a total, so the numbers must bear it out.
        kind, is_sum = "plain", True
    else:
        kind = "total" if is_sum else "other"
    return Label(kind, is_sum or kind == "total", holds_norm)
