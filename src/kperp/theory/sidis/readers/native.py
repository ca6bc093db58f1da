"""The native table of multiplicities."""

from kperp.config.datasets import Dataset
from kperp.data.columns import headings
from kperp.data.readers.columns import NATIVE
from kperp.data.readers.declared import read_declared
from kperp.data.readers.delimited import Sheet
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.theory.sidis.columns import COLUMNS
from kperp.theory.sidis.readers.shared import check_options, drop_empty_bins

_NAMED = headings(COLUMNS)
# Those that no table of Drell-Yan data has.
HEADINGS = tuple(heading for heading in _NAMED if heading not in NATIVE)


def read(sheet: Sheet, dataset: Dataset) -> Table | None:
    """The rows of a table that has a z or a bin of z and no mass bin, or else None."""
    keys = {heading.key for heading in sheet.headings}
    given = {_NAMED.get(key) for key in keys}
    has_mass_bin = any(NATIVE.get(key) in ("Q_low", "Q_high") for key in keys)
    if "hadron" not in given and (has_mass_bin or not given & {"z", "z_low", "z_high"}):
        return None
    check_options(sheet.name, dataset, "native")
    if "hadron" not in given:
        raise KperpError(f"{sheet.name}:{sheet.line}: multiplicities need the column `hadron`")
    table = read_declared(sheet, dataset, COLUMNS)
    drop_empty_bins(table)
    return table
