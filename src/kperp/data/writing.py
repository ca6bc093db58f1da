"""Write a table in the native format."""

import math
import re
import textwrap

from kperp.data.collider import CORE
from kperp.data.columns import Use, names
from kperp.data.drell_yan import TABLE_COLUMNS
from kperp.data.readers.columns import STAMP, VERSION
from kperp.data.table import Row, Table
from kperp.io.text import csv_safe

# The columns that are written before all others, and after them.
_FIRST = ("qT", "qT_low", "qT_high", "Q_low", "Q_high", *CORE, "sqrt_s")
_LAST = ("beam", "target", "reference", "observable", "value", "error")
_MEANING = {
    "invariant": "E d³σ/d³q per nucleon in pb/GeV², integrated over the mass bin",
    "dsigma_dqT": "dσ/dqT in pb/GeV, averaged over the qT bin and integrated over Q and {}",
    "normalised": "(1/σ) dσ/dqT in 1/GeV, averaged over the qT bin",
    "ratio": "the cross-section per nucleon on `target` over that on `reference`",
}


def native_text(table: Table, origin: str, warnings: list[str]) -> str:
    """The table as CSV, below comments on where it came from and what was done to it."""
    observables = dict.fromkeys(row.observable for row in table.rows if not row.cells)
    ranges = "xF or x2, per nucleon" if any(row.integrated for row in table.rows) else "y"
    comments = [
        f"{STAMP} {VERSION}",
        *(f"{_MEANING[name].format(ranges)}; qT, Q and sqrt_s in GeV" for name in observables),
        f"Written by `kperp import` from {origin}",
        *(f"Cite: {citation}" for citation in table.citations),
        *(f"Stated {key}: {stated:.6g}" for key, stated in table.stated.items()),
        *(f"Note: {note}" for note in table.notes),
        *(f"Warning: {warning}" for warning in warnings),
    ]
    # Without these two columns, a table is of E d³σ/d³q with a proton beam.
    explicit = any(row.collider or row.integrated or row.beam != "proton" for row in table.rows)
    rows = [_cells(row, explicit) for row in table.rows]
    given = list(table.rows[0].cells) or [*_FIRST, *names(TABLE_COLUMNS, Use.GIVEN)]
    given.sort(key=lambda name: name.startswith("lepton"))
    ordered = [name for name in dict.fromkeys(given) if name not in _LAST] + list(_LAST)
    ordered += [f"corr_{name}" for name in table.correlated()]
    used = [name for name in ordered if any(name in row for row in rows)]
    lines = [line for comment in comments for line in _comment(comment)]
    lines.append(",".join(used))
    lines += [",".join(row.get(name, "") for name in used) for row in rows]
    return "\n".join(lines) + "\n"


def _cells(row: Row, explicit: bool) -> dict[str, str]:
    """The cells that say something that the others do not."""
    fields = vars(row) | row.cells | {f"corr_{name}": size for name, size in row.corr.items()}
    if row.abs_y:
        fields["abs_y_low"], fields["abs_y_high"] = fields.pop("y_low"), fields.pop("y_high")
    if not math.isnan(row.qT_low):
        del fields["qT"]
    if row.lepton_pT2 == row.lepton_pT:
        del fields["lepton_pT2"]
    cells = {
        name: f"{given:.12g}"
        for name, given in fields.items()
        if isinstance(given, int | float) and math.isfinite(given)
    }
    cells |= {name: csv_safe(cell) for name, cell in row.cells.items() if isinstance(cell, str)}
    cells |= {name: getattr(row, name) for name in ("target", "reference") if getattr(row, name)}
    if explicit:
        cells |= {"observable": row.observable, "beam": row.beam}
    return cells


def _comment(text: str) -> list[str]:
    text = "".join(c if c.isprintable() else " " for c in text[:2000]).replace('"', "'")
    # A spreadsheet splits comments into cells too, and they quote users' text.
    text = "".join(csv_safe(cell) for cell in re.split("(?<=[,;])", text))
    wrapped = textwrap.wrap(text, 98, subsequent_indent="  ", break_on_hyphens=False)
    return [f"# {line}" for line in wrapped]
