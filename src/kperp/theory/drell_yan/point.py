"""One row of a table of Drell-Yan points, as the theory reads it."""

from collections.abc import Iterator
from typing import Protocol, cast

import pandas as pd

from kperp.data.drell_yan import COLUMNS


class Point(Protocol):
    """The kinematics of one point, under the column names of `kperp.data.drell_yan`.

    Masses and momenta are in GeV, and a number that the table does not give is NaN. The points of a
    panel differ only in qT, so an argument named `panel` is any one of them. A fit without
    evolution leaves the columns from `observable` on blank.
    """

    source: str  # the file and line that the point was read from
    sqrt_s: float
    Q: float  # the centre of the mass bin
    Q_low: float
    Q_high: float
    qT: float
    y: float
    xF: float
    xF_low: float
    xF_high: float
    fixed_xF: bool  # whether xF, and not y, stays the same across the mass bin
    x1: float  # of the beam's parton, at the centre of the bin
    x2: float  # of the target's parton
    z_over_a: float  # the share of protons among the target's nucleons
    observable: str
    beam: str
    target: str  # its canonical name, or "" if the table gives only `z_over_a`
    x2_low: float
    x2_high: float
    qT_low: float
    qT_high: float
    y_low: float
    y_high: float
    abs_y: bool  # whether `y_low` and `y_high` bound |y|
    lepton_pT: float
    lepton_pT2: float
    lepton_eta_low: float
    lepton_eta_high: float


def each_point(points: pd.DataFrame) -> Iterator[Point]:
    """Iterate over the rows of a table of points, in its order.

    A column that the table lacks, as the points of an earlier release do, is blank.
    """
    blanks = {column.name: column.blank for column in COLUMNS if column.name not in points}
    given = points[[column.name for column in COLUMNS if column.name in points]]
    return cast("Iterator[Point]", given.assign(**blanks).itertuples(index=False))
