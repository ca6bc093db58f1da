"""The points of a run: tables that are read, checked, cut and put in one frame.

Each table's Process says what its rows mean. `attrs["notes"]` of a frame says what the readers
converted or left out, and `point_warnings` reports it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.data.columns import Use, names
from kperp.data.readers.formats import read_table
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.features import CORRELATED_ERRORS
from kperp.theory.measurements import NORM_SOURCE
from kperp.theory.process import PROCESSES, Process
from kperp.theory.setup import Setup
from kperp.theory.shared_errors import lone_sources, with_shared_sources


def fitted_and_test_points(datasets: Sequence[Dataset], cuts: Cuts, setup: Setup) -> pd.DataFrame:
    """The points that a fit keeps, by data set, panel and qT; `fitted` marks those inside the cut.

    Vetoed points, and those beyond the `reach` of their Process, are left out.
    """
    if not datasets:
        raise KperpError("datasets: give at least one data set")
    # Names become file names, and some file systems ignore case.
    folded = [dataset.name.casefold() for dataset in datasets]
    frames, notes, panels = [], [], 0
    for dataset in datasets:
        if folded.count(dataset.name.casefold()) > 1:
            raise KperpError(f"datasets: the name {dataset.name} is used more than once")
        table, process = read(dataset, setup)
        frame = _kept(measured_points(table, dataset, cuts, process), table, dataset, cuts, process)
        frame["panel"] = panels + frame.groupby("panel").ngroup()
        panels = frame["panel"].max() + 1
        frame = _with_columns_of(process, frame.sort_values(["panel", "qT"]))
        frames.append(with_shared_sources(frame, table, dataset, process))
        notes += _notes(table, dataset)
        absolute = (frame["norm"] == 0) & (frame.get("observable") != "normalised")
        if dataset.file and "norm" not in table.stated and absolute.any():
            notes.append(f"{dataset.name}: norm is 0, so its normalisation is taken as exact")
    points = _joined(frames, setup)
    for process, rows in by_process(points, setup):
        process.check_points(points.iloc[rows])
    points.attrs["notes"] = (*notes, *lone_sources(datasets))
    return points


def all_points(dataset: Dataset, cuts: Cuts, setup: Setup) -> pd.DataFrame:
    """Every row of a table in file order, measured or not; a fit drops those marked `vetoed`.

    Only rows that the theory cannot reach are left out, with a note.
    """
    table, process = read(dataset, setup)
    frame = _reachable(_frame(table, dataset, cuts, process), table, process)
    if frame["error"].notna().any():
        _refuse_bad_errors(frame[frame["value"].notna() | frame["error"].notna()])
    elif frame["value"].notna().any():
        table.note("the table has values but no errors, so they give no χ²")
    points = _joined([_with_columns_of(process, frame)], setup).assign(vetoed=frame["vetoed"])
    points.attrs["notes"] = tuple(_notes(table, dataset))
    return points


def measured_points(table: Table, dataset: Dataset, cuts: Cuts, process: Process) -> pd.DataFrame:
    """Every row of a table, provided that each has a value and an error and none is given twice."""
    frame = _frame(table, dataset, cuts, process)
    if frame["value"].isna().all():
        raise KperpError("; ".join([f"{dataset.location} has no `value` column", *table.notes]))
    for source in frame["source"][frame["value"].isna()][:1]:
        raise KperpError(f"{source}: value is missing; fill it in, or remove the row")
    if frame["error"].isna().all():
        unused = [note for note in table.notes if "not used" in note]
        remedy = "name its column `error`, or give a column a role with `errors` (--error)"
        cause = f"{frame['source'][0]}: error is missing, as in every row"
        raise KperpError("; ".join([cause, *unused, *([remedy] if unused else [])]))
    _refuse_bad_errors(frame)
    process.check_points(frame)
    return frame


def read(dataset: Dataset, setup: Setup) -> tuple[Table, Process]:
    """The rows of a data set, and the Process that describes them."""
    # Every Process may recognise its tables, so that one that does not suit the fit is named.
    readers = [kind(setup.settings) for kind in reversed(PROCESSES.values())]
    table = read_table(dataset, readers)
    process = setup.describing(table)
    if table.correlated() and CORRELATED_ERRORS not in process.provides:
        table.note(
            f"the correlated errors ({', '.join(table.correlated()[:10])}) are not used: "
            f"only {CORRELATED_ERRORS.remedy}"
        )
    return table, process


def by_process(points: pd.DataFrame, setup: Setup) -> Iterator[tuple[Process, Array]]:
    """Each Process that has points, in the order of its first, with their positions."""
    for name in points["process"].unique():
        yield setup.process(name), np.flatnonzero(points["process"] == name)


def point_warnings(points: pd.DataFrame, setup: Setup) -> list[str]:
    """What the readers converted or left out, and the points that deserve a second look."""
    warnings, plain = list(points.attrs.get("notes", ())), points.copy()
    plain.attrs.clear()
    for process, rows in by_process(plain, setup):
        warnings += process.data_warnings(plain.iloc[rows])
    return warnings


def _frame(table: Table, dataset: Dataset, cuts: Cuts, process: Process) -> pd.DataFrame:
    """The kinematics of every row, with its measurement, its panel and the verdict of the cuts."""
    frame = process.kinematics(table, dataset)
    value, error = np.array([(row.value, row.error) for row in table.rows]).T
    frame = frame.assign(
        dataset=dataset.name,
        process=process.name,
        source=[row.source for row in table.rows],
        value=value,
        error=error,
        sigma=[math.hypot(*parts) for parts in np.c_[error, dataset.syst * np.nan_to_num(value)]],
        norm=np.where(frame.get("observable") == "normalised", 0.0, dataset.norm),
        panel=frame.groupby(process.panel_columns(), dropna=False).ngroup(),
    )
    correlated = pd.DataFrame([row.corr for row in table.rows]).rename(columns="corr_{}".format)
    vetoed = process.vetoed(frame, cuts) | (frame["Q"] < (cuts.lowest_Q or {}).get(dataset.name, 0))
    fitted = _below_cut(frame, cuts, process) & ~vetoed
    sources = [correlated]
    if dataset.corr_by_panel:
        # Panels multiply the sources, and one that moves no fitted point is never a nuisance.
        sources = [
            errors.loc[:, errors[fitted[errors.index]].any()].add_suffix(f"_panel{panel + 1}")
            for panel, errors in correlated.groupby(frame["panel"])
        ]
    return pd.concat([frame.assign(fitted=fitted, vetoed=vetoed), *sources], axis=1)


def _below_cut(frame: pd.DataFrame, cuts: Cuts, process: Process, multiple: float = 1) -> pd.Series:
    # Points exactly on the cut fall as double precision has it (1.7 < 0.2 × 8.5), which gives
    # the standard 189. qT and Q are rounded first, so a file's spelling cannot move a point.
    qT, Q = process.cut_variables(frame, cuts)
    return qT < multiple * process.cut(cuts) * Q


def _reachable(frame: pd.DataFrame, table: Table, process: Process) -> pd.DataFrame:
    """The rows that the theory can predict. A note counts the others; it raises if none is left."""
    reasons = process.unreachable(frame)
    if len(frame) and (reasons != "").all():
        source, reason = frame["source"].iloc[0], reasons.iloc[0]
        raise KperpError(f"{source}: no row can be predicted; these rows {reason}")
    for reason, sources in frame["source"][reasons != ""].groupby(reasons):
        first = sources.iloc[0].rpartition("/")[2]
        table.note(f"{len(sources)} rows are left out, the first at {first}; these rows {reason}")
    return frame[reasons == ""].reset_index(drop=True)


def _kept(
    frame: pd.DataFrame, table: Table, dataset: Dataset, cuts: Cuts, process: Process
) -> pd.DataFrame:
    kept = _reachable(frame[~frame["vetoed"]], table, process)
    if not kept["fitted"].any():
        if selection := process.selection(cuts):
            raise KperpError(
                f"{dataset.location}: the cuts leave {dataset.name} empty. {selection}"
            )
        raise KperpError(
            f"{dataset.location}: the cuts leave {dataset.name} empty: of its {len(frame)} points, "
            f"{len(frame) - len(kept)} are in cuts.veto and {len(kept)} have "
            f"qT ≥ {process.cut(cuts):g} Q (cuts.qT_over_Q)"
        )
    kept = kept[_below_cut(kept, cuts, process, process.reach)]
    unanchored = ~kept.groupby("panel")["fitted"].transform("any")
    adrift = unanchored & (kept.get("observable") == "normalised")
    if adrift.any():
        table.note("normalised panels with no point inside the cut are left out")
    return kept[~adrift].copy()


def _with_columns_of(process: Process, frame: pd.DataFrame) -> pd.DataFrame:
    fits_them = CORRELATED_ERRORS in process.provides
    correlated = [name for name in frame if fits_them and name.startswith("corr_")]
    return frame[[*names(process.columns), "process", *correlated]]


def _joined(frames: list[pd.DataFrame], setup: Setup) -> pd.DataFrame:
    """One frame, in which a row is blank in the columns that its Process does not have."""
    processes = [setup.process(frame["process"].iloc[0]) for frame in frames]
    blanks = {column.name: column.blank for process in processes for column in process.columns}
    filled = [
        frame.assign(**{name: blank for name, blank in blanks.items() if name not in frame})
        for frame in frames
    ]
    points = pd.concat(filled, ignore_index=True)
    optional = names((column for process in processes for column in process.columns), Use.OPTIONAL)
    kept = [name for name in blanks if name not in optional or points[name].notna().any()]
    correlated = points.filter(regex="^corr_").fillna(0.0)
    sources = [points.filter([NORM_SOURCE]).fillna(""), correlated.loc[:, correlated.any()]]
    return pd.concat([points[[*kept, "process"]], *sources], axis=1)


def _refuse_bad_errors(frame: pd.DataFrame) -> None:
    for row in frame[~(frame["error"] > 0)][:1].itertuples():
        given = "missing" if math.isnan(row.error) else f"{row.error:g}"
        raise KperpError(f"{row.source}: error is {given}; every value needs a positive error")


def _notes(table: Table, dataset: Dataset) -> list[str]:
    """What the readers noted, and what a user's file states that its entry overrules."""
    overruled = [
        f"the file states {key} = {stated:g}, but the entry's "
        f"{key} = {getattr(dataset, key):g} is used"
        for key, stated in table.stated.items()
        if dataset.file and abs(stated - getattr(dataset, key)) > 1e-3
    ]
    return [f"{dataset.name}: {note}" for note in (*table.notes, *overruled)]
