"""`kperp.data.points`, from before each table had a Process."""

from collections.abc import Sequence

import pandas as pd

from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts, TheorySettings
from kperp.data import drell_yan
from kperp.data.columns import Use, names
from kperp.theory.points import all_points, fitted_and_test_points
from kperp.theory.setup import Setup, setup

COLUMNS = tuple(names(drell_yan.FIXED_TARGET_COLUMNS))
EVOLVED_COLUMNS = tuple(
    column.name for column in drell_yan.COLUMNS if Use.OPTIONAL not in column.uses
)


def load_points(datasets: Sequence[Dataset], cuts: Cuts, evolved: bool = False) -> pd.DataFrame:
    """The points outside the veto, by data set, panel and qT.

    `evolved` admits collider rows, adds their columns and the `corr_<name>` errors, and ends at
    twice the qT cut.
    """
    return fitted_and_test_points(datasets, cuts, _setup(evolved)).drop(columns="process")


def load_kinematics(dataset: Dataset, cuts: Cuts, evolved: bool = False) -> pd.DataFrame:
    """Every row of a table in file order, measured or not; `vetoed` marks those in the veto."""
    return all_points(dataset, cuts, _setup(evolved)).drop(columns="process")


def _setup(evolved: bool) -> Setup:
    return setup(TheorySettings(order="N3LL" if evolved else None))
