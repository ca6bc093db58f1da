"""The points of a run: tables read, checked, cut and put in one frame."""

import math
from collections.abc import Sequence

import pandas as pd

from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.data.fixed_target import centre
from kperp.data.readers.formats import read_table
from kperp.data.table import Table
from kperp.errors import KperpError

COLUMNS = (
    *("dataset", "panel", "qT", "Q_low", "Q_high", "Q", "sqrt_s", "y", "xF", "fixed_xF"),
    *("xF_low", "xF_high", "x1", "x2", "value", "error", "sigma", "norm", "z_over_a"),
    *("fitted", "source"),
)
_PANEL = ["sqrt_s", "Q_low", "Q_high", "y", "xF_low", "xF_high", "fixed_xF"]


def load_points(datasets: Sequence[Dataset], cuts: Cuts) -> pd.DataFrame:
    """The points outside the veto, by data set, panel and qT.

    `attrs["notes"]` says what the readers converted or left out; `data_warnings` reports it.
    """
    if not datasets:
        raise KperpError("datasets: give at least one data set")
    # Names become file names, and some file systems ignore case.
    names = [dataset.name.casefold() for dataset in datasets]
    frames, notes, panels = [], [], 0
    for dataset in datasets:
        if names.count(dataset.name.casefold()) > 1:
            raise KperpError(f"datasets: the name {dataset.name} is used more than once")
        table = read_table(dataset)
        frame = _after_cuts(measurements(table, dataset, cuts), dataset, cuts)
        frame["panel"] = panels + frame.groupby(_PANEL).ngroup()
        panels = frame["panel"].max() + 1
        frames.append(frame.sort_values(["panel", "qT"]))
        notes += _notes(table, dataset) + _unused_statements(table, dataset)
    points = pd.concat(frames, ignore_index=True)[list(COLUMNS)]
    _refuse_repeats(points, ["qT", "Q_low", "Q_high", "value", "error"], across=True)
    points.attrs["notes"] = tuple(notes)
    return points


def load_kinematics(dataset: Dataset, cuts: Cuts) -> pd.DataFrame:
    """Every row of a table in file order, measured or not; `vetoed` marks those in the veto."""
    table = read_table(dataset)
    frame = _frame(table, dataset, cuts)
    if frame["error"].notna().any():
        _refuse_bad_errors(frame[frame["value"].notna() | frame["error"].notna()])
    elif frame["value"].notna().any():
        table.note("the table has values but no errors, so they give no χ²")
    frame.attrs["notes"] = tuple(_notes(table, dataset))
    return frame


def measurements(table: Table, dataset: Dataset, cuts: Cuts) -> pd.DataFrame:
    """Every row of a table, each with a value and an error and none given twice."""
    frame = _frame(table, dataset, cuts)
    if frame["value"].isna().all():
        raise KperpError("; ".join([f"{dataset.location} has no `value` column", *table.notes]))
    for source in frame["source"][frame["value"].isna()][:1]:
        raise KperpError(f"{source}: value is missing; fill it in, or remove the row")
    _refuse_bad_errors(frame)
    _refuse_repeats(frame, ["panel", "qT"], across=False)
    return frame


def _frame(table: Table, dataset: Dataset, cuts: Cuts) -> pd.DataFrame:
    frame = pd.DataFrame(
        {**vars(row), **centre(row), "fixed_xF": math.isnan(row.y)} for row in table.rows
    )
    low, high = cuts.veto or (0, 0)
    vetoed = (low < frame["Q"]) & (frame["Q"] < high)
    return frame.assign(
        dataset=dataset.name,
        panel=frame.groupby(_PANEL).ngroup(),
        sigma=[
            math.hypot(row.error, dataset.syst * row.value)
            if not math.isnan(row.value)
            else row.error
            for row in table.rows
        ],
        norm=dataset.norm,
        z_over_a=dataset.z_over_a,
        # Points exactly on the cut fall as double precision has it (1.7 < 0.2 × 8.5), which gives
        # the standard 189. qT and Q are rounded first, so a file's spelling cannot move a point.
        fitted=(frame["qT"] < cuts.qT_over_Q * frame["Q"]) & ~vetoed,
        vetoed=vetoed,
    )[[*COLUMNS, "vetoed"]]


def _after_cuts(frame: pd.DataFrame, dataset: Dataset, cuts: Cuts) -> pd.DataFrame:
    kept = frame[~frame["vetoed"]].copy()
    if not kept["fitted"].any():
        raise KperpError(
            f"{dataset.location}: the cuts leave {dataset.name} empty: of its {len(frame)} points, "
            f"{len(frame) - len(kept)} are in cuts.veto and {len(kept)} have "
            f"qT ≥ {cuts.qT_over_Q:g} Q (cuts.qT_over_Q)"
        )
    return kept


def _refuse_bad_errors(frame: pd.DataFrame) -> None:
    for row in frame[~(frame["error"] > 0)][:1].itertuples():
        found = "missing" if math.isnan(row.error) else f"{row.error:g}"
        raise KperpError(f"{row.source}: error is {found}; every value needs a positive error")


def _refuse_repeats(frame: pd.DataFrame, keys: list[str], across: bool) -> None:
    """A point given twice would count twice in the χ²."""
    if across:
        # Sources round √s differently (19.4, 19.37, 19.418) and differ on the sign of xF.
        frame = frame.assign(energy=frame["sqrt_s"].round(), side=frame["y"].abs().round(1))
        keys = [*keys, "energy", "side"]
        frame = frame.drop_duplicates([*keys, "dataset"])
    for _, row in frame[frame.duplicated(keys)][:1].iterrows():
        first = frame[(frame[keys] == row[keys]).all(axis=1)].iloc[0]
        sets = f" (data sets {row.dataset} and {first.dataset})" if across else ""
        raise KperpError(
            f"{row.source}: duplicate of {first.source}{sets}, at qT = {row.qT:g} and "
            f"Q = {row.Q_low:g} to {row.Q_high:g}; keep one"
        )


def _notes(table: Table, dataset: Dataset) -> list[str]:
    return [f"{dataset.name}: {note}" for note in table.notes]


def _unused_statements(table: Table, dataset: Dataset) -> list[str]:
    if dataset.file is None:
        return []
    notes = [
        f"{dataset.name}: the file states {key} = {stated:g}, but the entry's "
        f"{key} = {getattr(dataset, key):g} is used"
        for key, stated in table.stated.items()
        if abs(stated - getattr(dataset, key)) > 1e-3
    ]
    if dataset.norm == 0 and "norm" not in table.stated:
        notes.append(f"{dataset.name}: norm is 0, so its normalisation is taken as exact")
    return notes
