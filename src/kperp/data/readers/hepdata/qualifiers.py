"""What the qualifiers and axes of a HEPData variable stand for."""

import math
import re

from kperp.data.fixed_target import OTHER_BEAM, sqrt_s_of_beam
from kperp.data.readers.hepdata.observables import plain
from kperp.data.readers.numbers import UNSIGNED, number, require_gev
from kperp.data.readers.yaml_tables import Qualifier
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

Given = dict[str, Qualifier]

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


def by_meaning(qualifiers: list[Qualifier], where: str, table: Table) -> Given:
    """The qualifiers by the quantity that each gives; unused ones are noted."""
    given: Given = {}
    for qualifier in qualifiers:
        key = meaning(qualifier.name)
        if qualifier.value == "" or not qualifier.name or key in ("level", "reaction"):
            continue
        if key is None or key == "qT":
            table.note(f"the qualifier {excerpt(qualifier.name)} is not used")
        elif given.setdefault(key, qualifier) != qualifier:
            raise KperpError(f"{where}: {given[key].name} and {qualifier.name} both give {key}")
    return given


def energy(given: Given, where: str, option: float | None, listed: object, table: Table) -> float:
    """√s from a qualifier, the entry's `sqrt_s`, or the record's keyword."""
    key = next((key for key in ("sqrt_s", "beam") if key in given), None)
    if key is None:
        if not (sqrt_s := option or number(listed, f"{where}: cmenergies")) > 0:
            raise KperpError(f"{where}: no qualifier gives the energy; set `sqrt_s` (--sqrt-s)")
        table.note(f"the table gives no energy; √s is taken as {sqrt_s:g} GeV")
        return sqrt_s
    stated, high = span(given[key], where)
    if stated != high or stated <= 0:
        raise KperpError(f"{where}: {given[key].name} must be one positive energy")
    sqrt_s = stated if key == "sqrt_s" else sqrt_s_of_beam(stated)
    if option and abs(option / sqrt_s - 1) > 0.01:
        raise KperpError(f"{where}: the table has √s = {sqrt_s:g}, but `sqrt_s` is {option:g}")
    if key == "beam" and not option:
        table.note(f"√s = √(2mE + 2m²) = {sqrt_s:g} GeV for the beam energy E = {stated:g} GeV")
    return option or sqrt_s


def span(qualifier: Qualifier, where: str) -> tuple[float, float]:
    """The ends of `5.TO6.`, `7 TO 8`, `4-5` or `> 20`; both the same for one number."""
    where, scale = f"{where}: {qualifier.name}", 1.0
    text = re.sub(r"[$~]|\\[, ]", "", str(qualifier.value)[:200]).strip()
    if meaning(qualifier.name) in ("mass", "sqrt_s", "beam", "lepton_pT", "qT"):
        inline = re.search(r"(?i) ?([GTM]eV(/c(\^?2)?)?)$", text)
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
