"""What the readers of multiplicities have in common."""

from itertools import compress

import pandas as pd

from kperp.config.datasets import Dataset, Format
from kperp.data.table import Table
from kperp.errors import KperpError


def check_options(name: str, dataset: Dataset, found: Format) -> None:
    """Refuse `units`, and a `format` other than the one that was `found`."""
    if dataset.units:
        raise KperpError(f"{name}: `units` is for cross-sections, and these are multiplicities")
    if dataset.format not in (None, found):
        raise KperpError(f"{name} holds multiplicities in the format {found}, not {dataset.format}")


def drop_empty_bins(table: Table) -> None:
    """HERMES fills the bins in which it saw no hadron with zeros, which are no measurement."""
    kept = [row for row in table.rows if not row.value == row.error == 0]
    if empty := len(table.rows) - len(kept):
        table.note(f"{empty} empty rows, whose value and error are both 0, are left out")
    table.rows = kept


def drop_contested_bins(table: Table) -> None:
    """Other groups file some of HERMES's rows by their mean z, in a bin that has its own row."""
    if not table.rows:
        return
    rows = pd.DataFrame(row.cells | {"value": row.value} for row in table.rows)
    keys = list(rows.filter(regex="_low$|_high$|hadron|target|sqrt_s"))
    contested = rows.groupby(keys, dropna=False)["value"].transform("nunique") > 1
    if contested.any():
        first = table.rows[contested.argmax()].source.rpartition("/")[2]
        table.rows = list(compress(table.rows, ~contested))
        table.note(
            f"{contested.sum()} rows are left out, the first at {first}: each shares its bin with "
            "another, and the file does not say which belongs there"
        )
