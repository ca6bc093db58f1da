"""The global fit: its tables, a replica, and the evaluation of its TMDs."""

import json
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from kperp.analysis.fit import Fit
from kperp.resources import DATA, ROOT
from scripts.bench.scaling import Rows, measure, replica_seconds

_MEMBERS, _TRAINED, _POINTS, _EVALUATED = 101, 4, 100_000, 100


def _steps(folder: Path, name: str, **settings: object) -> Rows:
    folder.mkdir()
    settings |= {"preset": "global", "replicas": _TRAINED, "outdir": "out"}
    (folder / "config.yaml").write_text(json.dumps(settings))
    tables = measure(folder, "kperp", "tabulate")
    measure(folder, "kperp", "prepare")
    training = measure(folder, "kperp", "train")
    shares = {
        "tables, a PDF member": (tables, tables["seconds"] / _MEMBERS),
        "a replica": (training, replica_seconds(folder)),
    }
    return [
        {"": f"{name}: {title}", "seconds": seconds, "peak MB": whole["peak MB"]}
        for title, (whole, seconds) in shares.items()
    ]


def _evaluation(folder: Path) -> Rows:
    measure(folder, "kperp", "gather")
    fit = Fit(folder / "out").part(np.arange(_EVALUATED) % _TRAINED)
    x, Q = np.exp(np.random.default_rng(0).uniform([-8, 1], [-0.5, 5], (_POINTS, 2))).T
    started = time.perf_counter()
    with threadpool_limits(1):
        fit.tmd(2, x, Q * np.random.default_rng(1).uniform(0, 0.3, _POINTS), Q)
    title = f"fit.tmd, {_POINTS} scattered points × {_EVALUATED} replicas"
    return [{"": title, "seconds": time.perf_counter() - started}]


def evolved(folder: Path) -> Rows:
    """The real data; then CMS 13 alone, and ten copies of it at slightly other energies."""
    rows = _steps(folder / "real", "484 points") + _evaluation(folder / "real")
    table = pd.read_csv(DATA / "CMS_13TeV.csv", comment="#")
    for copies in (1, 10):
        path = folder / f"{copies}.csv"
        energies = [table.assign(sqrt_s=table["sqrt_s"] + 2 * n) for n in range(copies)]
        pd.concat(energies).to_csv(path, index=False)
        datasets = [{"name": "copies", "file": str(path), "norm": 0.025}]
        rows += _steps(folder / str(copies), f"{70 * copies} points", datasets=datasets)
    return [{"": row.pop(""), **row} for row in rows]


def evolved_ensemble(folder: Path) -> Rows:
    """1000 replicas on all cores, from nothing."""
    options = ["--config", "preset=global", "replicas=1000", "batch_size=100"]
    row = measure(folder, "snakemake", "-s", ROOT / "Snakefile", "-c", "all", "fit", *options)
    summary = json.loads((folder / "results/global/summary.json").read_text())
    return [row | {key: summary[key] for key in ("replicas_set_aside", "chi2_per_point")}]
