"""What every reader returns: rows in GeV and pb/GeV², and a record of what was done to them."""

import math
from dataclasses import dataclass, field, replace

from kperp.errors import KperpError

MAX_ROWS = 20_000


@dataclass(frozen=True)
class Row:
    """One point. Exactly one of `y` and `xF` is given; NaN marks what the file leaves out."""

    source: str
    qT: float
    Q_low: float
    Q_high: float
    sqrt_s: float
    y: float = math.nan
    xF: float = math.nan
    xF_low: float = math.nan
    xF_high: float = math.nan
    value: float = math.nan
    error: float = math.nan


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    # Whatever was converted, decided or left out, in words for the user.
    notes: list[str] = field(default_factory=list)
    citations: list[str] = field(default_factory=list)
    # The `norm`, `syst` and `z_over_a` that the file states. Only the config's are used.
    stated: dict[str, float] = field(default_factory=dict)

    def add(self, row: Row) -> None:
        if len(self.rows) >= MAX_ROWS:
            raise KperpError(f"{row.source}: more than the limit of {MAX_ROWS:,} rows")
        numbers = {key: tidy(number) for key, number in vars(row).items() if key != "source"}
        self.rows.append(replace(row, source=row.source, **numbers))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def tidy(number: float) -> float:
    """Drop the binary noise of arithmetic on decimals: 0.30000000000000004 is 0.3."""
    return float(f"{number:.12g}")
