"""What the qualifiers and axes of a HEPData variable stand for."""

import math
import re

from kperp.data.fixed_target import OTHER_BEAM
from kperp.data.readers.hepdata.observables import plain, without_markup
from kperp.data.readers.numbers import UNSIGNED, number, require_gev
from kperp.data.readers.yaml_tables import Qualifier
from kperp.errors import KperpError
from kperp.io.text import excerpt

_PAIR = r",?(Z0?|Z/GAMMA|LL|MUMU|EE|DY|MU\+MU-|E\+E-|L\+L-|LEPTON\+LEPTON-|DI(LEPTON|MUON))?"
_LEPTON = r",?(C=)?(L|E|MU|LEP|LEPTONS?|MUONS?|ELECTRONS?)[-+]?"
_MEANINGS = {
    "mass": f"(M|W|Q|MASS){_PAIR}",
    "sqrt_s": "SQRTS|√S",
    "beam": "P|PLAB|EBEAM",
    "y": f"(YRAP|Y){_PAIR}",
    "abs_y": rf"ABS(YRAP|Y){_PAIR}|\|(YRAP|Y){_PAIR}\|",
    "xF": "XL|XF",
    "reaction": "RE|REACTION",
    "lepton_pT": f"[PE]T{_LEPTON}",
    "qT": f"(BIN|DILEPTON|Z)?(PT|QT){_PAIR}",
    "eta": f"(ETARAP|ETA)({_LEPTON})?",
    "abs_eta": rf"ABS(ETARAP|ETA)({_LEPTON})?|\|(ETARAP|ETA)({_LEPTON})?\|",
    "level": "LEVEL|PARTICLELEVEL|LEPTONS|CHANNEL",
}
_SIGNED = f"([-+]?{UNSIGNED})"
_RANGE = re.compile(rf"(?i){_SIGNED}\s*(?:TO|-|\u2013)\s*{_SIGNED}")
_BOUND = re.compile(rf"([<>≤≥])=?\s*{_SIGNED}")
_IN_GEV = ("mass", "sqrt_s", "beam", "lepton_pT", "qT")
_NUMBER = r"(-?[0-9]{1,5}(?:\.[0-9]{1,6})?)(?:GEV)?"
_BELOW = r"(?:<=?|≤|LEQ?|LT)"
_NAME = r"(\|[^|<]{1,12}\||[A-Z]{1,12}?)"
_WINDOW = re.compile(f"(?:{_NUMBER}{_BELOW})?{_NAME}{_BELOW}{_NUMBER}")


def meaning(name: str) -> str | None:
    """What a name such as W(P=3 4) or $p_T$ stands for."""
    if re.search(r"(?i)RF *= *(?! |CM)", name):
        return None  # not in the centre-of-mass frame
    # PT(C=MU) is a muon's, so that tag must outlive `plain`.
    text = plain(re.sub(r"(?i)\(C=", "(", name))
    return next((key for key, pattern in _MEANINGS.items() if re.fullmatch(pattern, text)), None)


def beam_of(reaction: str, collider: bool, where: str) -> str:
    """The beam of a Drell-Yan reaction; anything else is refused."""
    initial, _, final = reaction[:500].upper().partition("-->")
    particles = sorted(initial.split()) if collider else initial.split()[:1]
    if particles not in ((["P", "P"], ["P", "PBAR"]) if collider else (["P"],)):
        raise KperpError(f"{where}: the reaction is {excerpt(reaction)}; {OTHER_BEAM}")
    pair = r"(MU|E|LEPTON|L)[-+] *(MU|E|LEPTON|L)[-+]"
    bosons = re.findall(r"\bZ0?\b", final)
    neutral = re.search(pair, final) or bosons or (collider and "GAMMA*" in final)
    if not neutral or bosons[1:] or re.search(r"PSI|UPSI|JET|\bW\b|HIGGS|TOP", final):
        raise KperpError(f"{where}: the reaction is {excerpt(reaction)}, not Drell-Yan")
    if bosons and not collider:
        raise KperpError(f"{where}: the reaction {excerpt(reaction)} needs a collider's √s")
    return "antiproton" if "PBAR" in particles else "proton"


def windows_in(text: str) -> dict[str, Qualifier]:
    """The ranges that words such as `0.4 < |y(Z)| < 0.8` give, if they give one of a kind."""
    ranges: dict[str, set[str]] = {}
    flat = "".join(plain(text[start : start + 400]) for start in range(0, len(text), 400))
    for low, name, high in _WINDOW.findall(flat):
        key = meaning(name)
        if key == "abs_y" or (low and key in ("mass", "y")):
            ranges.setdefault(str(key), set()).add(f"{low or 0} TO {high}")
    names = {"mass": "M", "y": "Y", "abs_y": "ABS(Y)"}
    return {
        key: Qualifier(name=names[key], value=min(spans))
        for key, spans in ranges.items()
        if len(spans) == 1
    }


def spelled_out(qualifier: Qualifier) -> Qualifier:
    """A qualifier whose value names its own quantity, as one with that name and a bare range.

    Such values are `0.4 < |y| < 0.8` and `ABS(YRAP) 0.4 TO 0.8`. Any other is returned as it is.
    """
    value, key = str(qualifier.value)[:200], meaning(qualifier.name)
    if _WINDOW.fullmatch(plain(value)):
        for quantity, window in windows_in(value).items():
            if not qualifier.name or key == quantity:
                return window.model_copy(update={"units": qualifier.units})
    parts = re.fullmatch(r"(.+?)(?:\s*[:=]\s*|\s+|(?=[<>]))([-<>≤≥0-9][^<>]*)", value)
    if not qualifier.name and parts and meaning(parts[1]):
        return Qualifier(name=parts[1], value=parts[2], units=qualifier.units)
    return qualifier


def span(qualifier: Qualifier, where: str) -> tuple[float, float]:
    """The ends of `5.TO6.`, `7 TO 8`, `4-5` or `> 20`; both the same for one number."""
    where, scale = f"{where}: {qualifier.name}", 1.0
    text = re.sub(r"[$~{}]", "", without_markup(str(qualifier.value)[:200])).strip()
    if meaning(qualifier.name) not in _IN_GEV:
        if (qualifier.units or "").strip() not in ("", "-", "1"):
            raise KperpError(f"{where} is in {excerpt(qualifier.units)}, but it is a pure number")
    else:
        inline = re.search(r"(?i) ?([kGTM]eV[^-<>0-9]*2?)$", text)
        text = text[: inline.start()] if inline else text
        for unit in filter(None, (qualifier.units, inline and inline[1])):
            if unit.upper() == "TEV":
                scale = 1e3
            else:
                require_gev(unit, where)
    if bound := _BOUND.fullmatch(text):
        edge = number(bound[2], where) * scale
        return (-math.inf, edge) if bound[1] in "<≤" else (edge, math.inf)
    found = _RANGE.fullmatch(text)
    low, high = (number(end, where) for end in (found.groups() if found else (text, text)))
    if not low <= high:
        raise KperpError(f"{where} is {excerpt(text)}; expected a number or a rising range")
    return low * scale, high * scale
