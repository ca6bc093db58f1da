"""The kinematics in the qualifiers of a HEPData variable."""

import re

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import COLLIDER, MAX_MASS, MAX_SQRT_S, OTHER_BEAM, sqrt_s_of_beam
from kperp.data.readers.numbers import UNSIGNED, number, require_gev
from kperp.data.readers.records import Record
from kperp.data.readers.yaml_tables import Qualifier
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_MEANINGS = {
    **dict.fromkeys(("M", "W", "Q", "MASS"), "mass"),
    **dict.fromkeys(("SQRT(S)", "SQRTS"), "sqrt_s"),
    **dict.fromkeys(("P", "PLAB", "EBEAM"), "beam"),
    **dict.fromkeys(("YRAP", "Y"), "y"),
    **dict.fromkeys(("XL", "XF"), "xF"),
    **dict.fromkeys(("RE", "REACTION"), "reaction"),
    **dict.fromkeys(("PT", "QT"), "qT"),
}
_RANGE = re.compile(rf"(?i)([-+]?{UNSIGNED})\s*(?:TO|-|\u2013)\s*([-+]?{UNSIGNED})")


def meaning(name: str) -> str | None:
    """What a name such as W(P=3 4) or $p_T$ stands for."""
    plain = re.sub(r"[\s$\\{}_]", "", name.upper())
    if re.search("RF=(?!CM)", plain):
        return None  # not in the centre-of-mass frame
    return _MEANINGS.get(re.sub(r"\((P=|RF=|MU)[^()]*\)$", "", plain))


def require_proton_beam(reaction: str, where: str) -> None:
    initial, _, final = reaction.upper().partition("-->")
    particles = initial.split()
    if {"Z", "Z0", "W+", "W-"} & set(final.split()) or particles == ["P", "PBAR"]:
        raise KperpError(f"{where}: the reaction is {excerpt(reaction)}; {COLLIDER}")
    if particles[:1] != ["P"]:
        raise KperpError(f"{where}: the reaction is {excerpt(reaction)}; {OTHER_BEAM}")
    if not re.search(r"(MU|E|LEPTON)[-+] *(MU|E|LEPTON)[-+]", final) or re.search(
        "PSI|UPSI", final
    ):
        raise KperpError(f"{where}: the reaction is {excerpt(reaction)}, not Drell-Yan")


def by_meaning(qualifiers: list[Qualifier], where: str, table: Table) -> dict[str, Qualifier]:
    given: dict[str, Qualifier] = {}
    for qualifier in qualifiers:
        key = meaning(qualifier.name)
        if key is None or key == "qT":
            table.note(f"the qualifier {excerpt(qualifier.name)} is not used")
        elif given.setdefault(key, qualifier) != qualifier:
            raise KperpError(f"{where}: {given[key].name} and {qualifier.name} both give {key}")
    return given


def kinematics(
    given: dict[str, Qualifier], where: str, dataset: Dataset, record: Record, table: Table
) -> dict[str, float]:
    """The fields of a row that one variable's points share."""
    found = {"sqrt_s": _sqrt_s(given, where, dataset.sqrt_s, record.sqrt_s, table)}
    if "mass" not in given:
        raise KperpError(f"{where}: no qualifier gives the mass bin")
    low, high = _span(given["mass"], where)
    if high > MAX_MASS or found["sqrt_s"] > MAX_SQRT_S:
        raise KperpError(f"{where}: √s = {found['sqrt_s']:g}, Q up to {high:g} GeV; {COLLIDER}")
    if low == high:
        if not (width := dataset.mass_width or record.mass_width):
            raise KperpError(
                f"{where}: the mass {low:g} is a bin centre; give the bin's width in GeV "
                "as `mass_width` (--mass-width)"
            )
        table.note(f"the masses are bin centres; the bins are taken as {width:g} GeV wide")
        low, high = low - width / 2, high + width / 2
    found |= {"Q_low": low, "Q_high": high}

    if ("y" in given) == ("xF" in given):
        raise KperpError(f"{where}: exactly one qualifier must give the centre-of-mass YRAP or XL")
    name = "y" if "y" in given else "xF"
    low, high = _span(given[name], where)
    if record.forward and name == "xF" and low == high < 0:
        table.note(
            f"the record's XL = {low:g} is taken as xF = {-low:+g}, as by the groups that model "
            "the target; the sign matters for copper"
        )
        low = high = -low
    if low < high and name == "xF":
        found |= {"xF_low": low, "xF_high": high}
    elif low < high:
        table.note(f"y is taken at the centre of its range {low:g} to {high:g}")
    return found | {name: (low + high) / 2}


def _sqrt_s(
    given: dict[str, Qualifier], where: str, option: float | None, known: float | None, table: Table
) -> float:
    key = next((key for key in ("sqrt_s", "beam") if key in given), None)
    if key is None:
        if not (sqrt_s := option or known):
            raise KperpError(f"{where}: no qualifier gives the energy; set `sqrt_s` (--sqrt-s)")
        table.note(f"the table gives no energy; √s is taken as {sqrt_s:g} GeV")
        return sqrt_s
    stated, high = _span(given[key], where)
    if stated != high or stated <= 0:
        raise KperpError(f"{where}: {given[key].name} must be one positive energy")
    sqrt_s = stated if key == "sqrt_s" else sqrt_s_of_beam(stated)
    if option and abs(option / sqrt_s - 1) > 0.01:
        raise KperpError(f"{where}: the table has √s = {sqrt_s:g}, but `sqrt_s` is {option:g}")
    if key == "beam" and not option:
        table.note(f"√s = √(2mE + 2m²) = {sqrt_s:g} GeV for the beam energy E = {stated:g} GeV")
    return option or sqrt_s


def _span(qualifier: Qualifier, where: str) -> tuple[float, float]:
    """The ends of `5.TO6.`, `7 TO 8` or `4-5`; both the same for one number."""
    where, text = f"{where}: {qualifier.name}", str(qualifier.value).strip()
    if meaning(qualifier.name) in ("mass", "sqrt_s", "beam"):
        require_gev(qualifier.units, where)
        text = re.sub(r"(?i) ?GeV(/c)?$", "", text)
    found = _RANGE.fullmatch(text[:200])
    low, high = (number(end, where) for end in (found.groups() if found else (text, text)))
    if not low <= high:
        raise KperpError(f"{where} is {excerpt(text)}; expected a number or a rising range")
    return low, high
