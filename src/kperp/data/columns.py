"""How a Process describes the columns of its points. Every list of columns derives from this."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Flag, auto


class Use(Flag):
    """What a column takes part in."""

    NONE = 0
    GIVEN = auto()  # a native table can hold it
    REQUIRED = auto()  # a native table must hold it
    PANEL = auto()  # the points of a panel share it
    THEORY = auto()  # the theory's tables depend on it
    FIT = auto()  # a change to it makes the replicas stale
    SHOWN = auto()  # tables of results repeat it
    OPTIONAL = auto()  # the points have it only if some row fills it
    # A number that follows from others has neither THEORY nor FIT: its last digit may differ
    # between machines.
    KINEMATIC = GIVEN | THEORY | FIT | SHOWN


@dataclass(frozen=True)
class Column:
    """One column of a Process's points.

    Attributes:
        name: Its name in the points, and in a native table.
        uses: What it takes part in.
        unit: "GeV", "GeV^2", or empty for a pure number or a word.
        blank: What it holds in the rows of another Process: NaN for a number, "" for a word, or
            False for a switch.
        spellings: Further headings for it, in lower case and without separators.
    """

    name: str
    uses: Use = Use.NONE
    unit: str = ""
    blank: float | str | bool = math.nan
    spellings: tuple[str, ...] = ()

    @property
    def is_word(self) -> bool:
        """Whether its cells are text."""
        return isinstance(self.blank, str)


Columns = tuple[Column, ...]

# What the points of every Process begin and end with.
IDENTITY: Columns = (Column("dataset", Use.FIT, blank=""), Column("panel"))
MEASUREMENT: Columns = (
    Column("value", Use.GIVEN | Use.FIT),
    Column("error", Use.GIVEN, spellings=("err",)),
    Column("sigma", Use.FIT),
    Column("norm", Use.FIT),
)
BOOKKEEPING: Columns = (Column("fitted", blank=False), Column("source", blank=""))


def names(columns: Iterable[Column], use: Use = Use.NONE) -> list[str]:
    """The distinct names, in order, of the columns that have this use."""
    return list(dict.fromkeys(column.name for column in columns if use in column.uses))


def headings(columns: Iterable[Column]) -> dict[str, str]:
    """The name of the column that each heading of a native table stands for.

    Headings are in lower case and without separators. The ends of a range may also be called
    `min` and `max`.
    """
    named = {}
    for column in columns:
        for spelling in (column.name.lower().replace("_", ""), *column.spellings):
            if Use.GIVEN in column.uses:
                named[spelling] = column.name
                for end, other in (("low", "min"), ("high", "max")):
                    if spelling.endswith(end):
                        named[spelling.removesuffix(end) + other] = column.name
    return named
