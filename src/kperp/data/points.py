"""The points of a run: tables read, checked, cut and put in one frame."""

import math
from collections.abc import Sequence

import pandas as pd

from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.data import collider, fixed_target
from kperp.data.readers.formats import read_table
from kperp.data.table import Row, Table
from kperp.errors import KperpError

COLUMNS = (
    *("dataset", "panel", "qT", "Q_low", "Q_high", "Q", "sqrt_s", "y", "xF", "fixed_xF"),
    *("xF_low", "xF_high", "x1", "x2", "value", "error", "sigma", "norm", "z_over_a"),
    *("fitted", "source"),
)
_WINDOW = ("y_low", "y_high", "abs_y", *collider.LEPTON_CUTS)
EVOLVED_ONLY = ("observable", "beam", "qT_low", "qT_high", *_WINDOW)
EVOLVED_COLUMNS = (*COLUMNS, *EVOLVED_ONLY)
_PANEL = [
    *("sqrt_s", "Q_low", "Q_high", "y", "xF_low", "xF_high", "fixed_xF"),
    *("observable", "beam", *_WINDOW, *collider.CORE),
]
# TMD factorisation says nothing about points beyond this multiple of the qT cut.
REACH = 2


def load_points(datasets: Sequence[Dataset], cuts: Cuts, evolved: bool = False) -> pd.DataFrame:
    """The points outside the veto, by data set, panel and qT.

    `evolved` admits collider rows, adds their columns, any cores of mass windows and the
    `corr_<name>` errors, and ends at `REACH` times the qT cut. `attrs["notes"]` says what the
    readers converted or left out; `data_warnings` reports it.
    """
    if not datasets:
        raise KperpError("datasets: give at least one data set")
    # Names become file names, and some file systems ignore case.
    names = [dataset.name.casefold() for dataset in datasets]
    frames, notes, panels = [], [], 0
    for dataset in datasets:
        if names.count(dataset.name.casefold()) > 1:
            raise KperpError(f"datasets: the name {dataset.name} is used more than once")
        table = _read(dataset, evolved)
        frame = _after_cuts(measurements(table, dataset, cuts), dataset, cuts)
        if evolved:
            frame = _within_reach(frame, cuts, table)
        frame["panel"] = panels + frame.groupby("panel").ngroup()
        panels = frame["panel"].max() + 1
        frames.append(frame.sort_values(["panel", "qT"]))
        notes += _notes(table, dataset) + _unused_statements(table, dataset)
        if dataset.file and dataset.norm == 0 and "norm" not in table.stated and _absolute(table):
            notes.append(f"{dataset.name}: norm is 0, so its normalisation is taken as exact")
    points = _columns(pd.concat(frames, ignore_index=True), evolved)
    _refuse_repeats(points, ["qT", "Q_low", "Q_high", "value", "error"], across=True)
    points.attrs["notes"] = tuple(notes)
    return points


def load_kinematics(dataset: Dataset, cuts: Cuts, evolved: bool = False) -> pd.DataFrame:
    """Every row of a table in file order, measured or not; `vetoed` marks those in the veto."""
    table = _read(dataset, evolved)
    frame = _frame(table, dataset, cuts)
    if frame["error"].notna().any():
        _refuse_bad_errors(frame[frame["value"].notna() | frame["error"].notna()])
    elif frame["value"].notna().any():
        table.note("the table has values but no errors, so they give no χ²")
    frame = _columns(frame, evolved).assign(vetoed=frame["vetoed"])
    frame.attrs["notes"] = tuple(_notes(table, dataset) + _unused_statements(table, dataset))
    return frame


def measurements(table: Table, dataset: Dataset, cuts: Cuts) -> pd.DataFrame:
    """Every row of a table, each with a value and an error and none given twice."""
    frame = _frame(table, dataset, cuts)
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
    _refuse_repeats(frame, ["panel", "qT"], across=False)
    collider.refuse_overlapping_bins(frame)
    return frame


def _read(dataset: Dataset, evolved: bool) -> Table:
    table = read_table(dataset)
    first = next((row for row in table.rows if row.collider), None)
    if first and not evolved:
        raise first.refusal(
            "this is collider or Z data, which the unevolved theory does not describe; "
            "fit it with `preset: global`"
        )
    if first:
        collider.check_entry(first, dataset, table)
    if table.correlated() and not evolved:
        table.note(
            f"the correlated errors ({', '.join(table.correlated()[:10])}) are not used: "
            "only `preset: global` fits them"
        )
    return table


def _centre(row: Row) -> dict[str, float]:
    return collider.centre(row) if row.collider else fixed_target.centre(row)


def _frame(table: Table, dataset: Dataset, cuts: Cuts) -> pd.DataFrame:
    frame = pd.DataFrame(
        {
            **vars(row),
            **_centre(row),
            "fixed_xF": not math.isnan(row.xF),
            "sigma": row.error
            if math.isnan(row.value)
            else math.hypot(row.error, dataset.syst * row.value),
            "norm": 0.0 if row.observable == "normalised" else dataset.norm,
            "z_over_a": 1.0 if row.collider else dataset.z_over_a,
            **{f"corr_{name}": size for name, size in row.corr.items()},
        }
        for row in table.rows
    )
    low, high = cuts.veto or (0, 0)
    vetoed = (low < frame["Q"]) & (frame["Q"] < high)
    vetoed |= frame["Q"] < (cuts.lowest_Q or {}).get(dataset.name, 0)
    panel = frame.groupby(_PANEL, dropna=False).ngroup()
    fitted = _below(frame, cuts) & ~vetoed
    if dataset.corr_by_panel:
        shared = frame.filter(regex="^corr_")
        own = [shared[panel == n].add_suffix(f"_panel{n + 1}") for n in range(panel.max() + 1)]
        # Panels multiply the sources, and one that moves no fitted point is never a nuisance.
        own = [sources.loc[:, sources[fitted[sources.index]].any()] for sources in own]
        frame = pd.concat([frame.drop(columns=shared.columns), *own], axis=1)
    return frame.assign(dataset=dataset.name, panel=panel, fitted=fitted, vetoed=vetoed)


def _below(frame: pd.DataFrame, cuts: Cuts, multiple: int = 1) -> pd.Series:
    # Points exactly on the cut fall as double precision has it (1.7 < 0.2 × 8.5), which gives
    # the standard 189. qT and Q are rounded first, so a file's spelling cannot move a point.
    qT, Q = frame["qT"], frame["Q"]
    if cuts.edges:
        # As in MAP22, an invariant cross-section counts at its qT even if it has a bin.
        qT = frame["qT_high"].where(frame["observable"] != "invariant").fillna(qT)
        Q = collider.core_masses(frame)["Q_low"]
    return qT < multiple * cuts.qT_over_Q * Q


def _columns(frame: pd.DataFrame, evolved: bool) -> pd.DataFrame:
    if not evolved:
        return frame[list(COLUMNS)]
    shifts = frame.filter(regex="^corr_").fillna(0.0)
    cores = frame[list(collider.CORE)].dropna(axis=1, how="all")
    return pd.concat([frame[list(EVOLVED_COLUMNS)], cores, shifts.loc[:, shifts.any()]], axis=1)


def _after_cuts(frame: pd.DataFrame, dataset: Dataset, cuts: Cuts) -> pd.DataFrame:
    kept = frame[~frame["vetoed"]].copy()
    if not kept["fitted"].any():
        raise KperpError(
            f"{dataset.location}: the cuts leave {dataset.name} empty: of its {len(frame)} points, "
            f"{len(frame) - len(kept)} are in cuts.veto and {len(kept)} have "
            f"qT ≥ {cuts.qT_over_Q:g} Q (cuts.qT_over_Q)"
        )
    return kept


def _within_reach(frame: pd.DataFrame, cuts: Cuts, table: Table) -> pd.DataFrame:
    frame = frame[_below(frame, cuts, REACH)]
    adrift = (frame["observable"] == "normalised") & ~frame.groupby("panel")["fitted"].transform(
        "any"
    )
    if adrift.any():
        table.note("normalised panels with no point inside the cut are left out")
    return frame[~adrift].copy()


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


def _absolute(table: Table) -> bool:
    return any(row.observable != "normalised" for row in table.rows)


def _unused_statements(table: Table, dataset: Dataset) -> list[str]:
    if dataset.file is None:
        return []
    return [
        f"{dataset.name}: the file states {key} = {stated:g}, but the entry's "
        f"{key} = {getattr(dataset, key):g} is used"
        for key, stated in table.stated.items()
        if abs(stated - getattr(dataset, key)) > 1e-3
    ]
