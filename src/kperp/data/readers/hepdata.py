"""HEPData records in YAML: a whole record, some of its tables, or one table."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import COLLIDER, MAX_SQRT_S
from kperp.data.readers.numbers import area_unit, number, require_gev, to_picobarns
from kperp.data.readers.qualifiers import by_meaning, kinematics, meaning, require_proton_beam
from kperp.data.readers.records import RECORDS, Record
from kperp.data.readers.yaml_tables import Error, Variable, YamlTable
from kperp.data.table import Row, Table, tidy
from kperp.errors import KperpError
from kperp.io.text import excerpt

_INVARIANT = re.compile(r"(1/A)?ED3SIG(MA)?/D(3[PQ]|[PQ]3)")


@dataclass
class Listed:
    """A table, with what the record's submission file says of it."""

    name: str
    content: YamlTable
    number: int | None = None
    doi: str = ""
    keywords: dict[str, list[Any]] = field(default_factory=dict)


def listed_tables(
    submission: list[Any], where: Path, tables: dict[Path, Any], whole: bool
) -> list[Listed]:
    """Pair the entries of a submission file with `tables`, of which `whole` demands all."""
    found: list[Listed] = []
    entries = [d for d in submission if isinstance(d, dict)]
    doi = next((str(d["hepdata_doi"]) for d in entries if "hepdata_doi" in d), "")
    entries = [d for d in entries if "data_file" in d or "dependent_variables" in d]
    for position, entry in enumerate(entries, 1):
        path = where.parent / str(entry.get("data_file", ""))
        if "data_file" not in entry:
            name, document = f"{where} (table {position})", entry
        elif path in tables:
            name, document = str(path), tables[path]
        else:
            if whole:
                raise KperpError(f"{where}: its table {excerpt(entry['data_file'])} is not there")
            continue
        named = re.fullmatch(r"Table ?([0-9]{1,6})", str(entry.get("name")))
        keywords = entry.get("keywords")
        found.append(
            Listed(
                name,
                YamlTable.parse(document, name),
                int(named[1]) if named else position,
                doi or str(entry.get("table_doi", "")).partition("/t")[0],
                {
                    str(keyword.get("name")): keyword["values"]
                    for keyword in (keywords if isinstance(keywords, list) else ())
                    if isinstance(keyword, dict) and isinstance(keyword.get("values"), list)
                },
            )
        )
    return found


def read_hepdata(listed: list[Listed], dataset: Dataset) -> Table:
    table = Table()
    chosen = _choose(listed, dataset, table)
    doi = chosen[0].doi
    record = RECORDS.get(re.sub(r"\.v[0-9]+$", "", doi), Record())
    errors = [found for item in chosen for found in _read(item, dataset, record, table)]
    _combine_errors(errors, table)
    if len({row.sqrt_s for row in table.rows}) > 1:
        table.note("several energies share one normalisation; `tables` can set them apart")
    for remark in record.remarks:
        table.note(remark)
    if record.citation:
        table.citations.append(record.citation)
    if doi:
        table.citations.append(f"HEPData, doi:{doi}, table {_numbers(chosen)}")
    return table


def _numbers(listed: list[Listed]) -> str:
    return ", ".join(str(item.number or Path(item.name).name) for item in listed)


def _choose(listed: list[Listed], dataset: Dataset, table: Table) -> list[Listed]:
    """The tables asked for, or else all that hold our observable."""
    if dataset.tables:
        for wanted in set(dataset.tables) - {item.number for item in listed}:
            raise KperpError(f"{dataset.location} has no table {wanted}, only {_numbers(listed)}")
        listed = [item for item in listed if item.number in dataset.tables]
    unusable = [item for item in listed if _why_not(item.content)]
    if unusable and (dataset.tables or len(unusable) == len(listed)):
        _check_process(unusable[0])  # the more telling reason, where it applies
        raise KperpError(f"{unusable[0].name}: {_why_not(unusable[0].content)}")
    if unusable:
        table.note(
            f"left out, as not E d³σ/d³q against qT in mass bins: table {_numbers(unusable)}"
        )
    return [item for item in listed if not _why_not(item.content)]


def _why_not(content: YamlTable) -> str | None:
    axes = [axis.header.name for axis in content.independent_variables]
    if [meaning(axis) for axis in axes] != ["qT"]:
        return f"it is a table against {excerpt(', '.join(axes))}; kperp needs one against PT alone"
    for variable in content.dependent_variables:
        name = re.sub(r"\((P=|RF=)[^()]*\)", "", variable.header.name.upper())
        if not _INVARIANT.fullmatch(re.sub(r"[\s*^(){}$\\]", "", name)):
            return f"{excerpt(variable.header.name)} is not the invariant cross-section E d³σ/d³q"
        if not any(meaning(qualifier.name) == "mass" for qualifier in variable.qualifiers):
            return "no qualifier gives the mass bin"
    return None


def _check_process(item: Listed) -> bool:
    """Refuse what we do not model; False if the table names no reaction."""
    qualifiers = [q for variable in item.content.dependent_variables for q in variable.qualifiers]
    reactions = [q.value for q in qualifiers if meaning(q.name) == "reaction"]
    reactions = reactions or item.keywords.get("reactions", [])
    energies = [q.value for q in qualifiers if meaning(q.name) == "sqrt_s"]
    for energy in energies + item.keywords.get("cmenergies", []):
        found = re.fullmatch(r"[0-9]+(\.[0-9]*)?", str(energy))
        if found and float(found[0]) > MAX_SQRT_S:
            raise KperpError(f"{item.name}: √s is {excerpt(energy)}; {COLLIDER}")
    for reaction in reactions:
        require_proton_beam(str(reaction), item.name)
    return bool(reactions)


def _read(item: Listed, dataset: Dataset, record: Record, table: Table) -> list[dict[str, float]]:
    """Add a table's rows, as yet without errors, and return those by label."""
    if not _check_process(item):
        table.note("no reaction is given; a proton beam is assumed")
    require_gev(item.content.independent_variables[0].header.units, f"{item.name}: PT")
    if record.sqrt_s is None and len(energies := item.keywords.get("cmenergies", [])) == 1:
        record = replace(record, sqrt_s=number(energies[0], f"{item.name}: cmenergies"))
    errors = []
    for index, variable in enumerate(item.content.dependent_variables):
        where = f"{item.name}:variable {index + 1}"
        shared = kinematics(
            by_meaning(variable.qualifiers, where, table), where, dataset, record, table
        )
        scale = _scale(variable, where, dataset.units or record.units, table)
        for source, qT, point in item.content.points(index, item.name):
            if point.value is None:
                raise KperpError(f"{source}: value is missing; HEPData marks an empty bin with -")
            value = number(point.value, f"{source}: value")
            if math.isnan(value):
                table.note("bins that the record marks as empty (-) are left out")
                continue
            table.add(Row(source, qT, value=value * scale, **shared))
            sizes: dict[str, float] = defaultdict(float)
            for error in point.errors:
                size = _size(error, value, f"{source}: error", table) * scale
                sizes[error.label] = math.hypot(sizes[error.label], size)
            errors.append(dict(sizes))
    return errors


def _scale(variable: Variable, where: str, override: str | None, table: Table) -> float:
    header = variable.header
    if not header.units and not override:
        raise KperpError(f"{where}: the cross-section has no units; set `units` (--units)")
    if not re.search("1/A|NUCLEON", f"{header.name} {header.units}".upper()):
        table.note("the cross-sections are taken as per nucleon, which the table does not say")
    label = area_unit(header.units, f"{where}: the cross-section") if header.units else None
    return to_picobarns(label, override, table)


def _size(error: Error, value: float, where: str, table: Table) -> float:
    def absolute(cell: object) -> float:
        text = str(cell).strip()
        return number(text.removesuffix("%"), where) * (abs(value) / 100 if "%" in text else 1)

    if error.asymerror is None:
        if (size := absolute(error.symerror)) < 0:
            raise KperpError(f"{where} is negative")
        return size
    table.note("asymmetric errors are replaced by the mean of their two sides")
    return (abs(absolute(error.asymerror.plus)) + abs(absolute(error.asymerror.minus))) / 2


def _combine_errors(errors: list[dict[str, float]], table: Table) -> None:
    """Give each row its error, less what belongs in the entry's `norm` and `syst`."""
    labels = list(dict.fromkeys(label for sizes in errors for label in sizes))
    if len(labels) > 100:
        raise KperpError(f"{table.rows[0].source}: more than the limit of 100 kinds of error")
    # A total next to its parts would count them twice.
    parts = [label for label in labels if not re.fullmatch(r"(?i)total( error)?", label)]
    kept = []
    for label in parts or labels:
        relative = {
            float(f"{sizes.get(label, 0) / abs(row.value):.6g}")
            for row, sizes in zip(table.rows, errors, strict=True)
            if row.value
        }
        key = "norm" if re.search("(?i)norm|lumi", label) else "syst"
        if len(relative) == 1 and re.search("(?i)norm|lumi|sys", label):
            size = relative.pop()
            table.stated[key] = tidy(math.hypot(table.stated.get(key, 0), size))
            table.note(f"{excerpt(label)} of {100 * size:g}% is not in `error`: it is for `{key}`")
        elif key == "norm":
            table.note(f"{excerpt(label)} is not in `error`: it is for `norm`")
        else:
            kept.append(label)
    if len(kept) > 1:
        table.note(f"the errors {', '.join(map(excerpt, kept))} are added in quadrature")
    if parts and parts != labels:
        table.note("the total error is not used, since its parts are given")
    for i, sizes in enumerate(errors):
        found = [sizes[label] for label in kept if label in sizes]
        table.rows[i] = replace(
            table.rows[i], error=tidy(math.hypot(*found)) if found else math.nan
        )
