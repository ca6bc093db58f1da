"""The points of one HEPData variable."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

from kperp.config.datasets import Dataset
from kperp.data.readers import leptons
from kperp.data.readers.hepdata import kinematics
from kperp.data.readers.hepdata.choice import Spectrum
from kperp.data.readers.hepdata.conditions import Conditions, mentions_rapidities
from kperp.data.readers.hepdata.errors import point_errors
from kperp.data.readers.hepdata.observables import scale, stated_differential
from kperp.data.readers.hepdata.qualifiers import beam_of, meaning, span, windows_in
from kperp.data.readers.hepdata.records import Record
from kperp.data.readers.numbers import bin_width, is_number, number, require_gev
from kperp.data.readers.sizes import Errors
from kperp.data.readers.yaml_tables import Header, Point, Qualifier
from kperp.data.table import Row, Table
from kperp.errors import KperpError

_FOR_COLLIDERS = (*leptons.OPTIONS, "abs_y_range", "qT_edges")


def read_points(
    spectrum: Spectrum, dataset: Dataset, record: Record, table: Table
) -> Iterator[tuple[int, Row, Errors]]:
    """Each point that has a value: its place in the table from 0, its row and its errors."""
    item, observable = spectrum.item, spectrum.observable
    axes = [axis.header for axis in item.content.independent_variables]
    along = [meaning(axis.name) for axis in axes].index("qT")
    require_gev(axes[along].units, f"{item.name}: PT")
    beam = _beam(spectrum, dataset, table)
    windows: dict[str, dict[str, Any]] = {}
    if len(axes) == 1:
        windows["[]"] = _window(spectrum, [], dataset, record, table)
    unit = scale(spectrum.variable, observable, spectrum.where, dataset, table)
    per = observable != "invariant" and stated_differential(spectrum.variable, item.description)
    for n, (source, places, point) in enumerate(item.content.points(spectrum.index, item.name)):
        if point.value is None:
            raise KperpError(f"{source}: value is missing; HEPData marks an empty bin with -")
        if math.isnan(value := number(point.value, f"{source}: value")):
            table.note("bins that the record marks as empty (-) are left out")
            continue
        bins = [_as_qualifier(axis, place) for axis, place in zip(axes, places, strict=True)]
        qT = _qT(places[along], bins.pop(along), spectrum.collider, source, dataset, table)
        if not qT or qT["qT"] > record.qT_max:
            continue
        if (key := repr(bins)) not in windows:
            windows[key] = _window(spectrum, bins, dataset, record, table)
        factor = unit
        if observable == "sigma_in_bin":
            factor /= bin_width(qT.get("qT_low", 0), qT.get("qT_high", 0), source, table)
        if per:
            factor *= kinematics.rapidity_width(per, windows[key], spectrum.where, table)
        sizes = point_errors(point, value, spectrum.variable, source, dataset, table)
        row = Row(source, value=value * factor, beam=beam, **qT, **windows[key])
        yield n, row, {label: size.times(factor) for label, size in sizes.items()}


def _beam(spectrum: Spectrum, dataset: Dataset, table: Table) -> str:
    reactions = [q.value for q in spectrum.variable.qualifiers if meaning(q.name) == "reaction"]
    reactions = reactions or spectrum.item.keywords.get("reactions", [])
    beams = {beam_of(str(reaction), spectrum.collider, spectrum.where) for reaction in reactions}
    if dataset.beam:
        if beams and dataset.beam not in beams:
            raise KperpError(f"{spectrum.where}: its reaction disagrees with `beam`")
        return dataset.beam
    if len(beams) > 1:
        raise KperpError(f"{spectrum.where}: its reactions have two beams; set `beam` (--beam)")
    if not beams:
        table.note("no reaction is given; a proton beam is assumed")
    return beams.pop() if beams else "proton"


def _as_qualifier(axis: Header, place: Point) -> Qualifier:
    value = place.value if place.low is None else f"{place.low} TO {place.high}"
    return Qualifier(name=axis.name, units=axis.units, value=value)


def _qT(
    place: Point, text: Qualifier, binned: bool, source: str, dataset: Dataset, table: Table
) -> dict[str, Any]:
    """The fields of a row; none for a bin that is left out."""
    if "inf" in f"{place.low} {place.high}".lower() or str(place.value).strip().startswith(">"):
        table.note("bins of qT that are open at one end are left out")
        return {}
    low, high = (number(edge, f"{source}: qT") for edge in (place.low, place.high))
    if place.value is None or is_number(str(place.value)):
        qT = place.centre(f"{source}: qT")
    else:
        low, high = span(text, source)
        qT = (low + high) / 2
    if not binned:
        return {"qT": qT}
    if edges := dataset.qT_edges:
        if not 0 < (upper := bisect_right(edges, qT)) < len(edges):
            table.note("points outside `qT_edges` are left out")
            return {}
        if low < high and (low, high) != edges[upper - 1 : upper + 1]:
            raise KperpError(f"{source}: its bin, {low:g} to {high:g}, is not one of `qT_edges`")
        low, high = edges[upper - 1 : upper + 1]
    elif math.isnan(low) and math.isnan(high):
        table.note("the table gives no bins of qT, so each point is at one qT; see `qT_edges`")
    return {"qT": qT, "qT_low": low, "qT_high": high}


def _window(
    spectrum: Spectrum, bins: list[Qualifier], dataset: Dataset, record: Record, table: Table
) -> dict[str, Any]:
    """The fields of a row that do not depend on qT."""
    conditions = Conditions(spectrum.variable.qualifiers, spectrum.where)
    conditions.narrow(bins)
    window: dict[str, Any] = {
        "sqrt_s": kinematics.energy(spectrum.item, conditions, dataset, table)
    }
    if spectrum.collider:
        window |= _collider_window(spectrum, conditions, dataset, record, table)
    else:
        for key in _FOR_COLLIDERS:
            if getattr(dataset, key) is not None:
                table.note(f"`{key}` is not used: it is for collider tables")
        window |= kinematics.mass_bin(conditions, dataset, table)
        window |= kinematics.fixed_target_place(conditions, record.forward, dataset, table)
    conditions.settle(table)
    return window


def _add_ranges_in_words(spectrum: Spectrum, conditions: Conditions, table: Table) -> None:
    """Take the ranges that no qualifier gives from the variable's name or the description."""
    name, description = spectrum.variable.header.name, spectrum.item.description
    for origin, text in (("variable's name", name), ("description", description)):
        for key, window in windows_in(text).items():
            if not conditions.has(*([key] if key == "mass" else ["y", "abs_y"])):
                conditions.given[key] = window
                table.note(f"the range of {key} is read from the {origin}")
    if not conditions.has("y", "abs_y"):
        if mentions_rapidities(name):
            conditions.unread.append(Qualifier(name="", value=name))
        elif mentions_rapidities(description):
            table.note("the description speaks of rapidities, but no range is read from it")


def _collider_window(
    spectrum: Spectrum, conditions: Conditions, dataset: Dataset, record: Record, table: Table
) -> dict[str, Any]:
    _add_ranges_in_words(spectrum, conditions, table)
    conditions.refuse_unread_cuts(dataset)
    words = f"{spectrum.words} {spectrum.item.description.lower()}"
    for level in re.findall(r"\b(dressed|bare)\b", words)[:1]:
        if "born" not in (spectrum.words if level in spectrum.words else words):
            table.note(f"the leptons are {level}, but the theory is for Born-level ones")
    fiducial = bool(re.search(r"\bfid(ucial)?\b|_\W*(mathrm\W)?fid", words))
    masses = kinematics.mass_bin(conditions, dataset, table)
    if record.core and masses["Q_low"] <= record.core[0] and record.core[1] <= masses["Q_high"]:
        masses["Q_core_low"], masses["Q_core_high"] = record.core
    return {
        **masses,
        **kinematics.rapidities(conditions, dataset),
        **kinematics.leptons(conditions, fiducial, dataset, table),
        "observable": spectrum.observable.replace("sigma_in_bin", "dsigma_dqT"),
    }
