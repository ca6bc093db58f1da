"""The energy, the windows of mass and rapidity, and the lepton cuts, of a HEPData point."""

import math
from contextlib import suppress
from typing import Any

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import sqrt_s_of_beam
from kperp.data.readers.hepdata.conditions import Conditions
from kperp.data.readers.hepdata.listing import Listed
from kperp.data.readers.hepdata.qualifiers import span
from kperp.data.readers.leptons import lepton_cuts
from kperp.data.readers.numbers import number
from kperp.data.table import ALL_RAPIDITIES, Table
from kperp.errors import KperpError


def energy(item: Listed, conditions: Conditions, dataset: Dataset, table: Table) -> float:
    """√s from a qualifier, the entry's `sqrt_s`, or the record's only energy."""
    where, option = conditions.where, dataset.sqrt_s
    if not (keys := conditions.has("sqrt_s", "beam")):
        energies = item.keywords.get("cmenergies", [])
        listed = energies[0] if len(energies) == 1 else None
        if not (sqrt_s := option or number(listed, f"{where}: cmenergies")) > 0:
            raise KperpError(f"{where}: no qualifier gives the energy; set `sqrt_s` (--sqrt-s)")
        table.note(f"the table gives no energy; √s is taken as {sqrt_s:g} GeV")
        return sqrt_s
    qualifier = conditions.take(keys[0])
    stated, high = span(qualifier, where)
    if stated != high or stated <= 0:
        raise KperpError(f"{where}: {qualifier.name} must be one positive energy")
    sqrt_s = stated if keys[0] == "sqrt_s" else sqrt_s_of_beam(stated)
    if option and abs(option / sqrt_s - 1) > 0.01:
        raise KperpError(f"{where}: the table has √s = {sqrt_s:g}, but `sqrt_s` is {option:g}")
    if keys[0] == "beam" and not option:
        table.note(f"√s = √(2mE + 2m²) = {sqrt_s:g} GeV for the beam energy E = {stated:g} GeV")
    return option or sqrt_s


def _range_of(
    key: str, conditions: Conditions, option: tuple[float, float] | None
) -> tuple[float, float] | None:
    """The entry's range, or else the qualifier's. One that the entry overrules stays unused."""
    if not conditions.has(key):
        return option
    if not option:
        return span(conditions.take(key), conditions.where)
    with suppress(KperpError):
        if span(conditions.given[key], conditions.where) == option:
            conditions.take(key)
    return option


def mass_bin(conditions: Conditions, dataset: Dataset, table: Table) -> dict[str, float]:
    """The edges in Q, from the entry or else the qualifiers."""
    where = conditions.where
    if not (masses := _range_of("mass", conditions, dataset.mass_range)):
        raise KperpError(f"{where}: no qualifier gives the mass bin; set `mass_range`")
    low, high = masses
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
    conditions: Conditions, forward: bool, dataset: Dataset, table: Table
) -> dict[str, float]:
    """y or xF. `forward` makes xF positive, whatever sign the record gives it."""
    where, keys = conditions.where, conditions.has("y", "xF")
    if option := dataset.y_range or dataset.xF_range:
        keys, forward = ["y" if dataset.y_range else "xF"], False
    if len(keys) != 1 or not (place := _range_of(keys[0], conditions, option)):
        raise KperpError(
            f"{where}: exactly one qualifier must give the centre-of-mass YRAP or XL; or set "
            "`y_range` (--y-range) or `xF_range` (--xf-range)"
        )
    name, (low, high) = keys[0], place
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


def rapidities(conditions: Conditions, dataset: Dataset) -> dict[str, Any]:
    """A collider's range of y, from the entry or the qualifiers; all y if neither has one."""
    where, keys = conditions.where, conditions.has("y", "abs_y", "xF")
    if dataset.xF_range:
        raise KperpError(f"{where}: `xF_range` is for fixed targets; set `y_range`")
    if option := dataset.y_range or dataset.abs_y_range:
        _range_of("y" if dataset.y_range else "abs_y", conditions, option)
        return {"y_low": option[0], "y_high": option[1], "abs_y": not dataset.y_range}
    if not keys:
        return dict(ALL_RAPIDITIES)
    low, high = span(conditions.take(keys[0]), where)
    low = max(low, 0) if keys == ["abs_y"] else low
    if keys not in (["y"], ["abs_y"]) or not 0 < high - low < math.inf:
        raise KperpError(f"{where}: expected one range of rapidity; set `y_range` or `abs_y_range`")
    return {"y_low": low, "y_high": high, "abs_y": keys == ["abs_y"]}


def rapidity_width(per: str, window: dict[str, Any], where: str, table: Table) -> float:
    """The factor that integrates a cross-section per unit of y or of |y| over its window."""
    if per == "other":
        raise KperpError(
            f"{where}: the cross-section is differential in more than qT and rapidity; kperp "
            "needs it integrated over the rest"
        )
    name, width = "|y|" if per == "abs_y" else "y", window["y_high"] - window["y_low"]
    # Per unit of y in a range of |y|, the two signs may have been summed or averaged.
    if math.isinf(width) or window["abs_y"] != (per == "abs_y"):
        raise KperpError(
            f"{where}: the cross-section is per unit of {name}, but has no range of {name}; "
            f"set `{per}_range`"
        )
    table.note(f"the values are per unit of {name}, and are multiplied by the width of its range")
    return float(width)


def leptons(
    conditions: Conditions, fiducial: bool, dataset: Dataset, table: Table
) -> dict[str, float]:
    """`fiducial` says that the table is known to have cuts, whether it gives them or not."""
    where, stated = conditions.where, {}
    if conditions.has("lepton_pT") and dataset.lepton_pT is None:
        stated["lepton_pT"], high = span(conditions.take("lepton_pT"), where)
        if high != math.inf:
            raise KperpError(f"{where}: expected a lepton cut such as '> 20'; set `lepton_pT`")
    for key in () if dataset.lepton_eta else conditions.has("eta", "abs_eta")[:1]:
        low, high = span(conditions.take(key), where)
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
