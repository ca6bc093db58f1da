"""The windows of mass and rapidity, and the lepton cuts, of a HEPData point."""

import math
import re
from typing import Any

from kperp.config.datasets import Dataset
from kperp.data.readers.hepdata.observables import plain
from kperp.data.readers.hepdata.qualifiers import Given, meaning, span
from kperp.data.readers.leptons import lepton_cuts
from kperp.data.readers.yaml_tables import Qualifier
from kperp.data.table import ALL_RAPIDITIES, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_NUMBER = r"(-?[0-9]{1,5}(?:\.[0-9]{1,6})?)(?:GEV)?"
_BELOW = r"(?:<=?|≤|LEQ?|LT)"
_NAME = r"(\|[^|<]{1,12}\||[A-Z]{1,12}?)"
_WINDOW = re.compile(f"(?:{_NUMBER}{_BELOW})?{_NAME}{_BELOW}{_NUMBER}")


def windows_in(text: str) -> Given:
    """The ranges that words such as `0.4 < |y(Z)| < 0.8` give, if they give one of a kind."""
    found: dict[str, set[str]] = {}
    flat = "".join(plain(text[start : start + 400]) for start in range(0, len(text), 400))
    for low, name, high in _WINDOW.findall(flat):
        key = meaning(name)
        if key == "abs_y" or (low and key in ("mass", "y")):
            found.setdefault(str(key), set()).add(f"{low or 0} TO {high}")
    names = {"mass": "M", "y": "Y", "abs_y": "ABS(Y)"}
    return {
        key: Qualifier(name=names[key], value=min(ranges))
        for key, ranges in found.items()
        if len(ranges) == 1
    }


def mass_bin(given: Given, where: str, dataset: Dataset, table: Table) -> dict[str, float]:
    """The edges in Q, from the entry or else the qualifiers."""
    if "mass" in given:
        low, high = span(given["mass"], where)
        if dataset.mass_range and dataset.mass_range != (low, high):
            table.note(f"the table's masses, {low:g} to {high:g}, are replaced by `mass_range`")
    elif not dataset.mass_range:
        raise KperpError(f"{where}: no qualifier gives the mass bin; set `mass_range`")
    low, high = dataset.mass_range or (low, high)
    if math.isinf(high - low):
        raise KperpError(f"{where}: the mass bin is open at one end; set `mass_range`")
    if low == high:
        if not (width := dataset.mass_width):
            raise KperpError(
                f"{where}: the mass {low:g} is a bin centre; give the bin's width in GeV "
                "as `mass_width` (--mass-width)"
            )
        table.note(f"the masses are bin centres; the bins are taken as {width:g} GeV wide")
        low, high = low - width / 2, high + width / 2
    return {"Q_low": low, "Q_high": high}


def fixed_target_place(
    given: Given, where: str, forward: bool, dataset: Dataset, table: Table
) -> dict[str, float]:
    """y or xF. `forward` makes xF positive, whatever sign the record gives it."""
    if option := dataset.y_range or dataset.xF_range:
        if given.keys() & {"y", "xF"}:
            table.note("the table's y or xF is replaced by the entry's")
        name, forward = "y" if dataset.y_range else "xF", False
    elif ("y" in given) == ("xF" in given):
        raise KperpError(
            f"{where}: exactly one qualifier must give the centre-of-mass YRAP or XL; or set "
            "`y_range` (--y-range) or `xF_range` (--xf-range)"
        )
    else:
        name = "y" if "y" in given else "xF"
    for key in given.keys() & {"abs_y", "eta", "abs_eta", "lepton_pT"}:
        table.note(f"the qualifier {excerpt(given[key].name)} is not used")
    low, high = option or span(given[name], where)
    if math.isinf(high - low):
        raise KperpError(f"{where}: the range of {name} is open at one end")
    if forward and name == "xF" and low == high < 0:
        table.note(
            f"the record's XL = {low:g} is taken as xF = {-low:+g}, as by the groups that model "
            "the target; the sign matters for copper"
        )
        low = high = -low
    if low < high and name == "xF":
        return {"xF": (low + high) / 2, "xF_low": low, "xF_high": high}
    if low < high:
        table.note(f"y is taken at the centre of its range {low:g} to {high:g}")
    return {name: (low + high) / 2}


def rapidities(given: Given, where: str, dataset: Dataset, table: Table) -> dict[str, Any]:
    """A collider's range of y, from the entry or the qualifiers; all y if neither has one."""
    keys = given.keys() & {"y", "abs_y", "xF"}
    if dataset.xF_range:
        raise KperpError(f"{where}: `xF_range` is for fixed targets; set `y_range`")
    if option := dataset.y_range or dataset.abs_y_range:
        if keys:
            table.note("the table's range of rapidity is replaced by the entry's")
        return {"y_low": option[0], "y_high": option[1], "abs_y": not dataset.y_range}
    if not keys:
        return dict(ALL_RAPIDITIES)
    key = keys.pop()
    low, high = span(given[key], where)
    low = max(low, 0) if key == "abs_y" else low
    if keys or key == "xF" or not 0 < high - low < math.inf:
        raise KperpError(f"{where}: expected one range of rapidity; set `y_range` or `abs_y_range`")
    return {"y_low": low, "y_high": high, "abs_y": key == "abs_y"}


def leptons(
    given: Given, fiducial: bool, where: str, dataset: Dataset, table: Table
) -> dict[str, float]:
    """`fiducial` says that the table is known to have cuts, whether it gives them or not."""
    stated = {}
    if "lepton_pT" in given and dataset.lepton_pT is None:
        stated["lepton_pT"], high = span(given["lepton_pT"], where)
        if high != math.inf:
            raise KperpError(f"{where}: expected a lepton cut such as '> 20'; set `lepton_pT`")
    for key in () if dataset.lepton_eta else sorted(given.keys() & {"eta", "abs_eta"}):
        low, high = span(given[key], where)
        if key == "abs_eta" and low <= 0:
            low = -high
        elif key == "abs_eta" or not 0 < high - low < math.inf:
            raise KperpError(f"{where}: expected one range of the leptons' η; set `lepton_eta`")
        stated |= {"lepton_eta_low": low, "lepton_eta_high": high}
    cuts = lepton_cuts(stated, dataset, table)
    if "lepton_pT" not in cuts and dataset.lepton_pT is None:
        if fiducial or cuts:
            raise KperpError(
                f"{where}: the cross-section has lepton cuts that no qualifier gives; set "
                "`lepton_pT` and `lepton_eta`, or `lepton_pT` alone to 0 if there are none"
            )
        table.note("the table states no lepton cuts and is taken to have none; see `lepton_pT`")
    elif cuts and "lepton_eta_low" not in cuts:
        table.note("the table states no cut on the leptons' η; see `lepton_eta`")
    return cuts
