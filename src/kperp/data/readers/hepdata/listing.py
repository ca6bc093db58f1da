"""The tables of a record, with what its submission file says of each."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from kperp.data.readers.yaml_tables import YamlTable
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

Loader = Callable[[], Any]


@dataclass
class Listed:
    """A table that is parsed only when needed: most of a large record never is."""

    name: str
    load: Loader
    number: int | None = None
    doi: str = ""
    description: str = ""
    keywords: dict[str, list[Any]] = field(default_factory=dict)
    title: str = ""  # what the record calls it, such as "Figure 3"

    @cached_property
    def content(self) -> YamlTable:
        """The table, parsed when it is asked for."""
        return YamlTable.parse(self.load(), self.name)


def numbers(listed: list[Listed]) -> str:
    """The tables' numbers, or else their file names, for a message."""
    return ", ".join(str(item.number or Path(item.name).name) for item in listed)


def by_number(listed: list[Listed], wanted: int, place: Path, table: Table) -> Listed:
    """The table with a number. If the user may have meant one with that name, a note says so."""
    item = next((item for item in listed if item.number == wanted), None)
    if item is None:
        raise KperpError(f"{place} has no table {wanted}, only {numbers(listed)}")
    for other in listed:
        if other.number != wanted == table_number(other.title):
            table.note(
                f"table {wanted} is {excerpt(item.title)}, by its place in the record; "
                f"{excerpt(other.title)} is table {other.number}"
            )
    return item


def table_number(name: str) -> int | None:
    """The number that ends a name such as "Table 9"."""
    found = re.search(r"Table[ _]?([0-9]{1,6})$", name)
    return int(found[1]) if found else None


def described(name: str, load: Loader, entry: dict[str, Any], number: int | None) -> Listed:
    """A table with its entry in the submission file. HEPData numbers tables in their DOI."""
    doi, _, in_doi = str(entry.get("table_doi", "")).partition("/t")
    keywords = entry.get("keywords")
    return Listed(
        name,
        load,
        int(in_doi) if re.fullmatch("[0-9]{1,6}", in_doi) else number,
        doi,
        str(entry.get("description", ""))[:5000],
        {
            str(keyword.get("name")): keyword["values"]
            for keyword in (keywords if isinstance(keywords, list) else ())
            if isinstance(keyword, dict) and isinstance(keyword.get("values"), list)
        },
        str(entry.get("name", ""))[:200],
    )


def listed_tables(
    submission: list[Any], where: Path, tables: Mapping[Path, Loader], whole: bool
) -> list[Listed]:
    """Pair the entries of a submission file with `tables`, of which `whole` demands all."""
    found: list[Listed] = []
    entries = [d for d in submission if isinstance(d, dict)]
    doi = next((str(d["hepdata_doi"]) for d in entries if "hepdata_doi" in d), "")
    entries = [d for d in entries if "data_file" in d or "dependent_variables" in d]
    named = [table_number(str(entry.get("name"))) for entry in entries]
    # Beside names such as "Table 4a", the number in a name is not the table's place.
    places = named if all(named) else range(1, len(entries) + 1)
    for number, entry in zip(places, entries, strict=True):
        path = where.parent / str(entry.get("data_file", ""))
        if "data_file" not in entry:
            found.append(
                described(f"{where} (table {number})", partial(dict, entry), entry, number)
            )
        elif path in tables:
            found.append(described(str(path), tables[path], entry, number))
        elif whole:
            raise KperpError(f"{where}: its table {excerpt(entry['data_file'])} is not there")
    for item in found:
        item.doi = doi or item.doi
    return found
