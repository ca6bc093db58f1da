"""The tables of each data set as files, which depend on its kinematics but not on its values."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from kperp.config.run import Config
from kperp.data.points import EVOLVED_ONLY, load_points
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import hash_values
from kperp.io.provenance import provenance
from kperp.pdf.locate import content_hash
from kperp.run.layout import table_file
from kperp.run.stamps import Stale, chained, verify
from kperp.theory.resummed import members
from kperp.theory.resummed.theory import ResummedTheory

_KINEMATICS = ["qT", "Q_low", "Q_high", "sqrt_s", "y", "xF_low", "xF_high", "fixed_xF", "z_over_a"]
_KINEMATICS += EVOLVED_ONLY
_KEYS = {"order", "scale", "mu0", "flavours", "target"}


def _stamp(config: Config, points: pd.DataFrame) -> str:
    table = points[_KINEMATICS].to_csv(index=False, float_format="%.9g", lineterminator="\n")
    settings = config.theory.model_dump(include=_KEYS)
    return chained("tabulate", settings, content_hash(config.pdf, wide=True), hash_values(table))


def _points(config: Config, name: str) -> pd.DataFrame:
    if not config.evolved:
        raise KperpError("only the evolved theory has tables; choose `preset: global`")
    if not (named := [dataset for dataset in config.datasets if dataset.name == name]):
        known = ", ".join(dataset.name for dataset in config.datasets)
        raise KperpError(f"no data set {name!r} in `datasets`, which has {known}")
    return load_points(named, config.cuts, evolved=True)


def write_table(config: Config, name: str) -> Path:
    """Tabulate one data set for every PDF member."""
    points, path = _points(config, name), table_file(config, name)
    pdf = ResummedTheory.load_pdf(config.pdf, points, config.theory)
    tables = members.tabulate(points, pdf, config.theory)
    described = provenance(config.dump("pdf", "theory"), {"pdf": pdf.digest})
    with store.creating(path, described | {"stamp": _stamp(config, points)}) as file:
        store.put(file, tables)
    return path


def is_current(config: Config, name: str) -> bool:
    """Whether the data set's file holds what `write_table` would write."""
    with suppress(KperpError):
        return bool(verify(table_file(config, name), _stamp(config, _points(config, name)), config))
    return False


def resummed_theory(config: Config, points: pd.DataFrame) -> ResummedTheory:
    """From the stored tables where they are current; the others are computed now."""
    pdf, parts = ResummedTheory.load_pdf(config.pdf, points, config.theory), []
    for name, own in points.groupby("dataset", sort=False):
        path = table_file(config, name)
        try:
            verify(path, _stamp(config, own), config)
            with store.opened(path) as file:
                parts.append(store.get(file))
        except (Stale, store.DamagedFile):
            parts.append(members.tabulate(own, pdf, config.theory))
    return ResummedTheory.joined(points, pdf, config.theory, parts)
