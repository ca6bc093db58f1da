"""Numbers and units as tables spell them."""

import math
import re
import unicodedata

from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

PICOBARNS = {"fb": 1e-3, "pb": 1.0, "nb": 1e3, "mub": 1e6, "mb": 1e9, "cm2": 1e36}
UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_NUMBER = re.compile(f"[-+]?{UNSIGNED}")
_EMPTY = {"", "-", "--", "nan", "na", "n/a", "null", "none"}
# Dashes that word processors put for a minus, and Fortran's exponent.
_SPELLINGS = str.maketrans("\u2010\u2011\u2012\u2013\u2014dD", "-----ee")


def number(cell: object, where: str, comma: bool = False) -> float:
    """A finite number, or NaN for an empty cell. `comma` allows a decimal comma."""
    text = str(cell).strip().translate(_SPELLINGS)
    if text.lower() in _EMPTY:
        return math.nan
    if comma:
        text = text.replace(",", ".")
    if text.startswith("="):
        raise KperpError(
            f"{where} is the formula {excerpt(cell)}, with no result stored; open the file in a "
            "spreadsheet program and save it"
        )
    if not _NUMBER.fullmatch(text):
        raise KperpError(
            f"{where} is {excerpt(cell)}, not a number; write it like 1234.5 or 1.2e-3, "
            "with no unit or thousands separator"
        )
    found = float(text)
    # Beyond this range a square, as in the χ², would overflow or vanish.
    if found and not 1e-100 < abs(found) < 1e100:
        raise KperpError(f"{where} is {excerpt(cell)}, which is out of range")
    return found


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell.strip().translate(_SPELLINGS).replace(",", ".")))


class Numbers:
    """The numbers of one file, which must agree on the decimal mark.

    That is what tells 1,234 and 1.234 from a thousand: qT alone always has decimals.
    """

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, cell: str, where: str) -> float:
        found = number(cell, where, comma=True)
        for mark, other in (".,", ",."):
            if mark in cell:
                self._first.setdefault(mark, f"{where} is {excerpt(cell)}")
                if other in self._first:
                    raise KperpError(
                        f"{where} is {excerpt(cell)}, but {self._first[other]}; "
                        "use one decimal mark and no thousands separator"
                    )
        return found


def _plain(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).lower().replace("\u2212", "-")
    unit = re.sub(r"\\(mathrm|mathit|textrm|textit|rm|it|text|[,;!])|[\s*^{}$\\·]", "", unit)
    return unit.replace("\u03bc", "mu")


def require_gev(unit: str | None, where: str) -> None:
    """Refuse a stated unit other than GeV, GeV/c or GeV/c²."""
    if unit and _plain(unit) not in ("gev", "gev/c", "gev/c2"):
        raise KperpError(f"{where} is in {excerpt(unit)}; give it in GeV")


def area_unit(unit: str, where: str) -> str:
    """The `pb` of a unit such as PB/GEV**2/NUCLEON or pb GeV⁻²."""
    per_gev2 = r"/gev2|/\(gev/c\)2|gev-2|c[23]/gev2|/\(gev2/c[23]\)"
    found = re.fullmatch(rf"([a-z]+?2?)({per_gev2})?(/nucleon)?", _plain(unit))
    if not found or found[1] not in PICOBARNS:
        raise KperpError(
            f"{where} is in {excerpt(unit)}; expected E d³σ/d³q per nucleon, "
            "in pb/GeV², fb/GeV² or nb/GeV²"
        )
    return found[1]


def spectrum_unit(unit: str, where: str) -> tuple[str, bool]:
    """The `pb` of a unit such as PB/GEV or pb, and whether it is per GeV."""
    found = re.fullmatch(r"([a-z]+?2?)(/gev|/\(gev/c\)|gev-1)?", _plain(unit))
    if not found or found[1] not in PICOBARNS:
        raise KperpError(
            f"{where} is in {excerpt(unit)}; expected dσ/dqT in pb/GeV, fb/GeV or nb/GeV"
        )
    return found[1], bool(found[2])


def require_per_gev(unit: str, observable: str, where: str) -> None:
    """dσ/dqT is per GeV and the cross-section in a bin is not; tables often mislabel them."""
    if spectrum_unit(unit, where)[1] != (observable == "dsigma_dqT"):
        raise KperpError(
            f"{where} has a name and a unit that disagree on whether it is divided by the "
            "bin's width; set `observable` (--observable) to dsigma_dqT or sigma_in_bin"
        )


def bin_width(low: float, high: float, source: str, table: Table) -> float:
    """What the cross-section in a bin of qT is divided by, on record."""
    if not high > low:
        raise KperpError(f"{source}: a cross-section in a bin needs the bin's edges")
    table.note("the cross-section in each bin is divided by the bin's width")
    return high - low


def value_unit(unit: str, observable: str, where: str) -> str | None:
    """The `pb` of a unit that suits the observable; None for one that has no area."""
    if observable == "invariant":
        return area_unit(unit, where)
    if observable == "ratio":
        if unit not in ("-", "1"):
            raise KperpError(f"{where} is in {excerpt(unit)}; a ratio has no unit")
        return None
    if observable != "normalised":
        return spectrum_unit(unit, where)[0]
    if not re.fullmatch(r"1?/(gev|\(gev/c\))|(gev|\(gev/c\))-1", _plain(unit)):
        raise KperpError(f"{where} is in {excerpt(unit)}; a normalised spectrum is in 1/GeV")
    return None


def to_picobarns(
    label: str | None, override: str | None, table: Table, observable: str = "invariant"
) -> float:
    """The factor to pb from the unit that a file states or the user gives, on record."""
    if observable in ("normalised", "ratio"):
        return 1.0
    unit, per = override or label or "pb", "GeV²" if observable == "invariant" else "GeV"
    if label and label != unit:
        table.note(f"cross-sections labelled {label} are taken as {unit}")
    if unit != "pb":
        table.note(f"cross-sections are converted from {unit}/{per} to pb/{per}")
    return PICOBARNS[unit]
