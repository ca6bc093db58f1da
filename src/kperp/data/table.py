"""What every reader returns: rows in GeV and pb, and a record of what was done to them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from kperp.errors import KperpError

MAX_ROWS = 20_000
MAX_ERRORS = 400
ALL_RAPIDITIES = {"y_low": -math.inf, "y_high": math.inf}


@dataclass(frozen=True)
class Row:
    """One point; NaN marks what the file leaves out.

    A fixed-target row is at one y or xF, or is integrated over a range of xF or x2. A collider
    row covers `y_low` to `y_high`.
    """

    source: str
    qT: float = math.nan
    Q_low: float = math.nan
    Q_high: float = math.nan
    sqrt_s: float = math.nan
    y: float = math.nan
    xF: float = math.nan
    xF_low: float = math.nan
    xF_high: float = math.nan
    value: float = math.nan
    error: float = math.nan
    observable: str = "invariant"
    beam: str = "proton"
    qT_low: float = math.nan
    qT_high: float = math.nan
    y_low: float = math.nan
    y_high: float = math.nan
    abs_y: bool = False
    lepton_pT: float = math.nan
    lepton_pT2: float = math.nan
    lepton_eta_low: float = math.nan
    lepton_eta_high: float = math.nan
    # Signed absolute errors by name, each fully correlated among the rows that have it.
    corr: dict[str, float] = field(default_factory=dict)
    # The columns of a row that is not a Drell-Yan one, by name.
    cells: dict[str, float | str] = field(default_factory=dict)
    # The part of a wide mass window that holds nearly all of the rate.
    Q_core_low: float = math.nan
    Q_core_high: float = math.nan
    # Canonical names of `kperp.data.targets`; empty if the file gives none.
    target: str = ""
    reference: str = ""
    x2_low: float = math.nan
    x2_high: float = math.nan

    @property
    def collider(self) -> bool:
        """Whether the row has a collider's range of rapidity."""
        return not (math.isnan(self.y_low) and math.isnan(self.y_high))

    @property
    def integrated(self) -> bool:
        """Whether the row is an integral over its range of xF or x2."""
        return self.observable != "invariant" and not self.collider

    def refusal(self, cause: str) -> KperpError:
        """An error that names this row's file and line."""
        return KperpError(f"{self.source}: {cause}")


@dataclass
class Table:
    """What every reader returns: rows, and what it found or decided on the way."""

    rows: list[Row] = field(default_factory=list)
    # Whatever was converted, decided or left out, in words for the user.
    notes: list[str] = field(default_factory=list)
    citations: list[str] = field(default_factory=list)
    # The `norm`, `syst` and `z_over_a` that the file states. Only the config's are used.
    stated: dict[str, float] = field(default_factory=dict)
    # The name of the Process that read the rows by its own columns; empty for Drell-Yan data.
    process: str = ""
    # Which parts of a record were read, in words for the user.
    origins: list[str] = field(default_factory=list)
    # The role of each error, by its label in the file.
    roles: dict[str, str] = field(default_factory=dict)
    # By its source, the error of each planned row as a fraction of the value that it does not have.
    relative_errors: dict[str, float] = field(default_factory=dict)

    def add(self, row: Row) -> None:
        """Append a row, with its defaults filled in and its numbers rounded."""
        if len(self.rows) >= MAX_ROWS:
            raise KperpError(f"{row.source}: more than the limit of {MAX_ROWS:,} rows")
        if not math.isnan(middle := (row.qT_low + row.qT_high) / 2):
            row = replace(row, qT=middle)
        if math.isnan(row.lepton_pT2):
            row = replace(row, lepton_pT2=row.lepton_pT)
        numbers: dict[str, Any] = {
            key: tidy(given) for key, given in vars(row).items() if type(given) in (int, float)
        }
        self.rows.append(replace(row, **numbers))

    def correlated(self) -> list[str]:
        """The names of the correlated errors."""
        return list(dict.fromkeys(name for row in self.rows for name in row.corr))

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        if text not in self.notes:
            self.notes.append(text)


def tidy(number: float) -> float:
    """Drop the binary noise of arithmetic on decimals: 0.30000000000000004 is 0.3."""
    return float(f"{number:.12g}")
