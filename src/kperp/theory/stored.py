"""The tables of each data set as files, which depend on its kinematics but not on its values."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from kperp.config.physics import TheorySettings
from kperp.config.run import Config
from kperp.data.columns import Use, names
from kperp.errors import KperpError
from kperp.features import THEORY_TABLES, require
from kperp.io import store
from kperp.io.files import hash_values
from kperp.io.parallel import side_by_side
from kperp.io.provenance import provenance
from kperp.pdf.table import PdfTable
from kperp.run.layout import table_file
from kperp.run.stamps import Stale, chained, theory_hashes, verify
from kperp.theory.distribution import Window
from kperp.theory.points import by_process, fitted_and_test_points
from kperp.theory.process import Process, Tables
from kperp.theory.setup import provided, setup
from kperp.theory.theory import Theory, collinear_sets

# The settings of the theory that no table depends on.
_FOR_TRAINING = {"nuisances", "pdf_eigenvectors"}


def load_collinear(config: Config, points: pd.DataFrame) -> dict[str, PdfTable]:
    """The collinear sets that these points need, each tabulated where they need it."""
    chosen = setup(config.theory)
    windows = [process.window(points.iloc[rows]) for process, rows in by_process(points, chosen)]
    x_low, Q_low, Q_high = zip(*windows, strict=True)
    window = Window(min(x_low), min(Q_low), max(Q_high))
    return {
        name: entry.load(config, window) for name, entry in collinear_sets(points, chosen).items()
    }


def build_theory(config: Config, points: pd.DataFrame) -> Theory:
    """The theory of a run's points, from the stored tables where they are current."""
    collinear = load_collinear(config, points)
    if THEORY_TABLES not in provided(config):
        return Theory.of(points, collinear, config.theory)
    parts = []
    for name in points["dataset"].unique():
        rows = np.flatnonzero(points["dataset"] == name)
        parts.append((rows, _stored_or_new(config, points.iloc[rows], collinear)))
    return Theory.joined(points, collinear, config.theory, parts)


def process_before_format_3(settings: TheorySettings) -> str:
    """The name of the one Drell-Yan Process that these settings chose for all points."""
    return settings.implementation or ("resummed" if settings.order else "convolution")


def write_tables(config: Config, names: Sequence[str], threads: int = 1) -> Iterator[Path]:
    """`write_table` for each of these data sets, in up to `threads` processes."""
    return side_by_side([partial(write_table, config, name) for name in names], threads)


def write_table(config: Config, name: str) -> Path:
    """Tabulate one data set for every member of its collinear sets, and return the file."""
    points, path = _points(config, name), table_file(config, name)
    collinear = load_collinear(config, points)
    tables = _process(config, points).tabulate(points, collinear)
    digests = {title: table.digest for title, table in collinear.items()}
    described = provenance(config.dump("pdf", "theory"), digests)
    with store.creating(path, described | {"stamp": _stamp(config, points)}) as file:
        store.put(file, {"factors": tables.factors, "arrays": tables.arrays})
    return path


def is_current(config: Config, name: str) -> bool:
    """Whether the data set's file holds what `write_table` would write."""
    with suppress(KperpError):
        if (path := table_file(config, name)).exists():
            return bool(verify(path, _stamp(config, _points(config, name)), config))
    return False


def _stored_or_new(
    config: Config, points: pd.DataFrame, collinear: Mapping[str, PdfTable]
) -> Tables:
    path = table_file(config, points["dataset"].iloc[0])
    try:
        verify(path, _stamp(config, points), config)
        with store.opened(path) as file:
            return Tables(store.get(file["factors"]), store.get(file["arrays"]))
    except (Stale, store.DamagedFile):
        return _process(config, points).tabulate(points.reset_index(drop=True), collinear)


def _process(config: Config, points: pd.DataFrame) -> Process:
    return setup(config.theory).process(points["process"].iloc[0])


def _stamp(config: Config, points: pd.DataFrame) -> str:
    process = _process(config, points)
    kinematics = points.filter(names(process.columns, Use.THEORY))
    table = kinematics.to_csv(index=False, float_format="%.9g", lineterminator="\n")
    settings = config.theory.model_dump(mode="json", exclude=_FOR_TRAINING)
    sources = hash_values(theory_hashes(config), process.name, table)
    return chained("tabulate", settings, sources)


def _points(config: Config, name: str) -> pd.DataFrame:
    require(provided(config), [THEORY_TABLES], "`kperp tabulate`")
    if not (named := [dataset for dataset in config.datasets if dataset.name == name]):
        known = ", ".join(dataset.name for dataset in config.datasets)
        raise KperpError(f"no data set {name!r} in `datasets`, which has {known}")
    return fitted_and_test_points(named, config.cuts, setup(config.theory))
