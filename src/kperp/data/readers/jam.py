"""The tables of the JAM Collaboration's database: each row says what it holds."""

import math
import re
from dataclasses import replace
from itertools import islice

from kperp.config.datasets import Dataset
from kperp.data.collisions import canonical, read_target
from kperp.data.fixed_target import is_collider, sqrt_s_of_beam
from kperp.data.readers import native_rows
from kperp.data.readers.delimited import Sheet
from kperp.data.readers.densities import Density
from kperp.data.readers.error_columns import ErrorColumns
from kperp.data.readers.error_headings import find_errors
from kperp.data.readers.hepdata.observables import also_per, named_observable, plain
from kperp.data.readers.leptons import UNBOUNDED, lepton_cuts, stated_cuts
from kperp.data.readers.means import place_in_bins
from kperp.data.readers.numbers import (
    Numbers,
    bin_width,
    require_gev,
    require_per_gev,
    to_picobarns,
    value_unit,
)
from kperp.data.readers.uncertainties import check_error_count
from kperp.data.table import MAX_ROWS, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

# The first key that a table has gives the quantity: beside qTmin, pTmin is a lepton's cut.
_NUMBERS = {
    "sqrt_s": ("rs", "sqrts"),
    "energy": ("e", "ebeam"),
    "qT": ("qt", "pt"),
    "qT_low": ("qtmin", "ptmin"),
    "qT_high": ("qtmax", "ptmax"),
    "Q_low": ("qmin",),
    "Q_high": ("qmax",),
    "y": ("y",),
    "y_low": ("ymin",),
    "y_high": ("ymax",),
    "xF": ("xf",),
    "xF_low": ("xfmin",),
    "xF_high": ("xfmax",),
    "x2_low": ("xtmin", "x2min"),
    "x2_high": ("xtmax", "x2max"),
    "value": ("value",),
}
_CUTS = {
    "kCut1": ("kcut1", "ktcut1"),
    "kCut2": ("kcut2", "ktcut2", "kcut1", "ktcut1"),
    "etaMin": ("etamin",),
    "etaMax": ("etamax",),
}
_WORDS = ("obs", "units", "beam", "target", "reaction", "process", "fiducialcuts", "ymag")
_COLUMNS = _NUMBERS | _CUTS | {word: (word,) for word in _WORDS}
KEYS = {"rs", "e", "obs", "units"}
_DENSITY = re.compile(r"D2?SIG/D[PQ]T(?=.)(2?)(DM|DQ|DXF?)?")
_DENSITY_UNIT = re.compile(r"(?i)([fpn]b|cm2)(/GeV[23]?)?(/nucleon)?")
# The database writes deuterium so, and in one table hydrogen too.
_H2 = ("H2", "H_2")


def is_jam(keys: set[str]) -> bool:
    """Whether these headings are JAM's: an observable, and RS or a beam energy."""
    return "sqrts" not in keys and "obs" in keys and bool(keys & {"rs", "e", "ebeam"})


def read_jam(sheet: Sheet, dataset: Dataset) -> Table:
    """A sheet of the JAM collaboration's database."""
    table, parse, where = Table(), Numbers(), f"{sheet.name}:{sheet.line}"
    place = _locate(sheet, where)
    found = find_errors(sheet.headings, place.values(), dataset.errors or {}, where)
    errors, rows = ErrorColumns(found, dataset, table), list(islice(sheet.rows(), MAX_ROWS + 1))
    check_error_count(len(rows), errors.labels, sheet.name)
    sheet.note_unused({*place.values(), *(column.index for column in found)}, {"q", "col"}, table)
    ranges = []
    for source, row in rows:
        cells = {name: row[i] for name, i in place.items()}
        at = {name: _number(cells.get(name, ""), f"{source}: {name}", parse) for name in _NUMBERS}
        value, energy = at.pop("value"), at.pop("energy")
        if math.isnan(at["sqrt_s"]) and energy > 0:
            at["sqrt_s"] = sqrt_s_of_beam(energy)
            table.note(f"√s = √(2mE + 2m²) = {at['sqrt_s']:g} GeV for the beam energy {energy:g}")
        collider = is_collider(at["sqrt_s"], at["Q_high"])
        beam, target, reference = _collision(cells, collider, source, dataset, table)
        density = _DENSITY.fullmatch(plain(cells["obs"]))
        if cells["obs"].lower() == "ratio" and not dataset.observable:
            observable, scale = "ratio", 1.0
        elif density and not collider and dataset.observable in (None, "dsigma_dqT"):
            observable, scale = "dsigma_dqT", _density(density, cells, at, source, dataset, table)
        else:
            observable, scale = _observable(cells, at, source, dataset, table)
        if collider:
            at = _collider(at, cells, source, parse, dataset, table)
        elif observable != "invariant" and math.isnan(at["xF_low"]) and math.isnan(at["x2_low"]):
            raise KperpError(
                f"{source}: on a fixed target kperp fits E d³σ/d³q, or spectra and ratios over a "
                "range of xF (xFmin, xFmax) or of x2 (xTmin, xTmax)"
            )
        point = native_rows.row(source, at, observable, beam, table)
        table.add(replace(point, value=value * scale, target=target, reference=reference))
        errors.read(row, value * scale, [scale] * len(errors.columns), source, parse)
        ranges.append(native_rows.longitudinal_range(at))
    sheet.note_comments(table)
    errors.assign(move_syst=True)
    place_in_bins(table, ranges)
    native_rows.choose_y_or_xF(table)
    return table


def _locate(sheet: Sheet, where: str) -> dict[str, int]:
    keys = [heading.key for heading in sheet.headings]
    place = {}
    for name, spellings in _COLUMNS.items():
        for key in [key for key in spellings if key in keys][:1]:
            if keys.count(key) > 1:
                raise KperpError(f"{where}: the column {excerpt(key)} is given twice")
            place[name] = keys.index(key)
            require_gev(sheet.headings[place[name]].unit, f"{where}: {key}")
    needed = {"Qmin": "Q_low", "Qmax": "Q_high", "obs": "obs"}
    missing = [column for column, name in needed.items() if name not in place]
    missing += [] if place.keys() & {"qT", "qT_low"} else ["pT or qT"]
    if missing:
        raise KperpError(f"{where}: as a qT spectrum of JAM's, it lacks {', '.join(missing)}")
    return place


def _number(cell: str, where: str, parse: Numbers) -> float:
    return math.nan if cell.lower() == "false" else parse(cell, where)  # False is no limit


def _flag(cell: str, where: str) -> bool:
    if cell.lower() not in ("true", "false", "1", "0"):
        raise KperpError(f"{where} is {excerpt(cell)}, not True or False")
    return cell.lower() in ("true", "1")


def _collision(
    cells: dict[str, str], collider: bool, source: str, dataset: Dataset, table: Table
) -> tuple[str, str, str]:
    """The beam, the target and the reference of a row.

    A reaction is like `pp`, `pi-p` or `Fe/Be`. But for deuterium and lead, its second particle
    says nothing of the target: `pp` also stands for copper.
    """
    process, reaction = cells.get("process", ""), cells.get("reaction", "")
    if re.search(r"(?i)>\s*w|jet|psi", process):
        raise KperpError(f"{source}: the process is {excerpt(process)}, not Drell-Yan")
    pair = re.sub(r"\s|-?>.*", "", reaction or process)
    beams, target = {native_rows.beam(cells.get("beam", ""), source)}, cells.get("target", "")
    reference = ""
    if "/" in pair:
        above, _, below = pair.partition("/")
        target, reference = target or above, "D" if below in _H2 else canonical(below, source)
    elif pair in ("pD", "pd", "pPb"):
        target = pair[1:] if target in ("", *_H2) else target
    elif pion := re.match(r"(?i)pi[-+]", pair):
        beams.add(native_rows.beam(pion[0], source))
    elif "pbar" in pair.lower() or pair.lower() == "ppb":
        beams.add("antiproton")
    elif pair and not re.match("(?i)p(?!i)", pair):
        raise KperpError(
            f"{source}: the reaction is {excerpt(pair)}, which does not begin with p, pbar, pi- or "
            "pi+, and is no ratio such as Fe/Be"
        )
    if collider and re.fullmatch("(?i)p|.*(bar|proton)s?", target):
        beams, target = beams | {native_rows.beam(target, source)}, ""
    if target in _H2:
        table.note("the target H2 may be hydrogen or deuterium, and is not used; see `target`")
        target = ""
    if len(beams := beams - {"proton"}) > 1:
        raise KperpError(f"{source}: the row names two beams, {' and '.join(sorted(beams))}")
    return min(beams, default="proton"), read_target(target, source, dataset, table), reference


def _density(
    named: re.Match[str],
    cells: dict[str, str],
    at: dict[str, float],
    source: str,
    dataset: Dataset,
    table: Table,
) -> float:
    """The factor from a density such as d2sigma/dpT2dx to dσ/dqT in pb/GeV.

    The name decides, since the database does not always give the unit its right power of GeV.
    """
    label = _DENSITY_UNIT.fullmatch(re.sub(r"[\s*^]", "", cells.get("units", "")))
    if not label and not dataset.units:
        raise KperpError(
            f"{source}: the cross-section is in {excerpt(cells.get('units', ''))}, not in fb, pb, "
            "nb or cm² over a power of GeV; set `units` (--units)"
        )
    per = "" if not named[2] else "xF" if named[2].startswith("DX") else "Q"
    scale = to_picobarns(label[1].lower() if label else None, dataset.units, table, "dsigma_dqT")
    return scale * Density(bool(named[1]), per).to_spectrum(at, source, table)


def _observable(
    cells: dict[str, str], at: dict[str, float], source: str, dataset: Dataset, table: Table
) -> tuple[str, float]:
    """The observable of a row, and the factor to it in pb."""
    name, unit, where = cells["obs"], cells.get("units"), f"{source}: the cross-section"
    invariant = re.fullmatch("1/2PIQTD2?SIG/DYDQT", plain(name))
    observable = dataset.observable or ("invariant" if invariant else named_observable(name))
    if observable not in (None, "invariant") and also_per(name):
        raise KperpError(
            f"{source}: obs is {excerpt(name)}, which is differential in more than qT; kperp "
            "needs it integrated over the ranges of mass and rapidity"
        )
    if observable is None:
        raise KperpError(
            f"{source}: obs is {excerpt(name)}, not E d³σ/d³q or dσ/dqT; see `observable`"
        )
    if not unit and not dataset.units and observable != "normalised":
        raise KperpError(f"{where} has no units; set `units` (--units)")
    unit = unit and re.sub(r"(?<=b)\s+1/", "/", unit)
    if unit and observable in ("dsigma_dqT", "sigma_in_bin") and not dataset.observable:
        require_per_gev(unit, observable, where)
    label = value_unit(unit, observable, where) if unit else None
    scale = to_picobarns(label, dataset.units, table, observable)
    if observable != "sigma_in_bin":
        return observable, scale
    return "dsigma_dqT", scale / bin_width(at["qT_low"], at["qT_high"], source, table)


def _collider(
    at: dict[str, float],
    cells: dict[str, str],
    source: str,
    parse: Numbers,
    dataset: Dataset,
    table: Table,
) -> dict[str, float]:
    stated = {}
    if _flag(cells.get("fiducialcuts", str("kCut1" in cells)), f"{source}: FiducialCuts"):
        cuts = [parse(cells.get(name, ""), f"{source}: {name}") for name in _CUTS]
        stated = stated_cuts(cuts, source)
    at = at | lepton_cuts(stated, dataset, table)
    del at["y"]  # the centre of the range
    low, high = at.pop("y_low"), at.pop("y_high")
    if min(-low, high) > UNBOUNDED:
        return at
    if "ymag" in cells:
        both = _flag(cells["ymag"], f"{source}: ymag")
    elif both := low >= 0 > at.get("lepton_eta_low", 0):
        table.note("y is taken as |y|, since η is cut on both sides; a column `ymag` can say")
    name = "abs_y" if both else "y"
    return at | {f"{name}_low": low, f"{name}_high": high}
