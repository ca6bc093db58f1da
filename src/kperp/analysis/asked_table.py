"""The table that a user asks a fit to predict: a built-in name, a file or a DataFrame."""

from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import pandas as pd

from kperp.config.datasets import BUILT_IN, Dataset
from kperp.config.loading import validated
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.theory.points import all_points
from kperp.theory.setup import setup

AskedTable: TypeAlias = str | PathLike[str] | pd.DataFrame
# What messages call a DataFrame. They number its rows as the lines of a file, from 2.
_FRAME = "DataFrame"


def asked_dataset(
    config: Config, table: str | PathLike[str], options: Mapping[str, Any]
) -> Dataset:
    """The data set of a built-in name or a file. The options are keys of a `datasets` entry.

    A built-in name takes the errors that the fit with this config gives it.
    """
    if not isinstance(table, str | PathLike):
        raise KperpError(
            f"the table is a {type(table).__name__}; give a built-in name, a path or a DataFrame"
        )
    for key in options.keys() & {"name", "file"}:
        raise KperpError(f"`{key}` is no option: the table itself says what to predict")
    entry = {key: value for key, value in options.items() if value is not None}
    if isinstance(table, str) and table in BUILT_IN:
        return config.dataset_entry(entry | {"name": table})
    entry |= {"name": "table", "file": fspath(table)}
    return validated({"datasets": [entry]}, "bad options").datasets[0]


def asked_points(config: Config, table: AskedTable, options: Mapping[str, Any]) -> pd.DataFrame:
    """Every row of the table, as `all_points` gives it under the cuts and theory of a fit."""
    if not isinstance(table, pd.DataFrame):
        return all_points(asked_dataset(config, table, options), config.cuts, setup(config.theory))
    # As a file, it meets the same reader and the same checks as any other table.
    with TemporaryDirectory() as folder:
        path = Path(folder) / f"{_FRAME}.csv"
        table.to_csv(path, index=any(table.index.names), encoding="utf-8")
        try:
            points = asked_points(config, path, options)
        except KperpError as error:
            raise KperpError(str(error).replace(str(path), _FRAME)) from None
    points["source"] = points["source"].str.replace(str(path), _FRAME)
    points.attrs["notes"] = tuple(note.replace(str(path), _FRAME) for note in points.attrs["notes"])
    return points
