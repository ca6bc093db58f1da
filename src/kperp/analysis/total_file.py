"""`total.h5`: a copy of the fit's `tmd.h5`, with the replicas of its budget's runs in `total/`.

A run keeps only what its TMDs need. The tables of its fitted points would take ten times the room.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.checks import stored_checks
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.total import THE_FIT, Total, standard_draws
from kperp.config.folders import without_folders
from kperp.config.loading import stored_config
from kperp.config.run import Config
from kperp.io import store
from kperp.pdf.shifts import ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.run.layout import product
from kperp.run.stamps import stamp
from kperp.run.steps import all_keys

# By the name of each variation, the coefficient of each run's mean in its shift.
Contrasts = Mapping[str, Mapping[str, float]]


def write_total(
    config: Config, fit: Ensemble, runs: Mapping[str, Ensemble], contrasts: Contrasts
) -> None:
    """Store the total band of the current fit of `config`. Contrasts may also name THE_FIT."""
    names = list(dict.fromkeys(name for row in contrasts.values() for name in row))
    matrix = [[row.get(name, 0.0) for name in names] for row in contrasts.values()]
    tables, checked = _tables_of(fit), [fit.theory.settings]
    with store.opened(product(config, "gather")) as source:
        attributes = store.attributes(source)
        attributes |= {"fit": attributes["stamp"], "stamp": stamp(config, "total")}
        with store.creating(product(config, "total"), attributes, large=True) as file:
            for name in source:
                source.copy(name, file)
            group = file.create_group("total")
            index = {"variations": list(contrasts), "runs": names}
            store.put(group, {"index": json.dumps(index), "contrasts": np.array(matrix, float)})
            store.put(group, {"draws": standard_draws(config.seed, len(fit), len(contrasts))})
            for number, name in enumerate(names):
                if name == THE_FIT:
                    continue
                stored = _stored_run(runs[name], tables)
                # One run of each theory shows whether later code still gives that theory.
                if runs[name].theory.settings not in checked:
                    checked.append(runs[name].theory.settings)
                    stored["checks"] = stored_checks(runs[name])
                store.put(group.create_group(f"runs/{number}"), stored)
            shared = len(fit.theory.collinear)
            for number, table in enumerate(tables[shared:]):
                table.to_group(group.create_group(f"collinear/{number}"))


def _tables_of(fit: Ensemble) -> list[PdfTable]:
    """The fit's collinear tables, which come first among those that the runs point to."""
    return [table for _, table in sorted(fit.theory.collinear.items())]


def _stored_run(run: Ensemble, tables: list[PdfTable]) -> dict[str, Any]:
    """A run as `store.put` takes it. Any collinear table that is not among `tables` joins them."""
    sets = {}
    for name, shifted in run.shifted.items():
        if not any(_alike(shifted.table, table) for table in tables):
            tables.append(shifted.table)
        place = [_alike(shifted.table, table) for table in tables].index(True)
        sets[name] = {"table": place, "members": shifted.members, "shifts": shifted.shifts}
    return {
        "config": json.dumps(without_folders(run.config.dump(*all_keys("gather")))),
        "weights": {name: rows[:] for name, rows in run.weights.items()},
        "sets": sets,
        # Their names are the users', and so may not suit an HDF5 group.
        "nuisance_names": json.dumps(list(run.nuisances)),
        "nuisances": np.array(list(run.nuisances.values()), float),
    }


def _alike(first: PdfTable, second: PdfTable) -> bool:
    arrays = ("x", "Q", "values")
    return first.digest == second.digest and all(
        np.array_equal(getattr(first, key), getattr(second, key)) for key in arrays
    )


def read_total(
    path: Path, fit: Ensemble, check: Callable[[Ensemble, Mapping[str, Any]], None]
) -> Total:
    """The total band of `fit` in that file. `check` is given each run with its stored TMDs."""
    with store.opened(path) as file:
        group = file["total"]
        index = json.loads(group["index"].asstr()[()])
        matrix, draws = group["contrasts"][()], group["draws"][()]
        stored_runs = store.get(group["runs"]) if "runs" in group else {}
        tables = _tables_of(fit)
        for number in range(len(group.get("collinear", ()))):
            tables.append(PdfTable.from_group(group[f"collinear/{number}"]))
    runs = {}
    for place, stored in stored_runs.items():
        run = runs[index["runs"][int(place)]] = _run(stored, fit, tables, path)
        check(run, stored.get("checks", {}))
    shape = len(index["variations"]), len(index["runs"])
    contrasts = pd.DataFrame(matrix.reshape(shape), index["variations"], index["runs"])
    return Total(fit, runs, contrasts, draws)


def _run(stored: Mapping[str, Any], fit: Ensemble, tables: list[PdfTable], path: Path) -> Ensemble:
    """The fit's points stand in for the run's own: they only say which hadrons there may be."""
    config = stored_config(json.loads(stored["config"]), all_keys("gather"), path)
    shifted = {
        name: ShiftedPdf(tables[of_set["table"]], of_set["members"], of_set["shifts"])
        for name, of_set in stored["sets"].items()
    }
    collinear = {name: members.table for name, members in shifted.items()}
    theory = replace(
        fit.theory, settings=config.theory, collinear=collinear, set_factors={}, tables={}
    )
    nuisances = dict(zip(json.loads(stored["nuisance_names"]), stored["nuisances"], strict=True))
    return Ensemble(config, theory, stored["weights"], shifted, nuisances)
