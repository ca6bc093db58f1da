"""Time and peak memory of whole commands, as the problem grows."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kperp.config.loading import load_config
from kperp.config.run import Config
from kperp.config.training import Truth
from kperp.inputs import build_inputs, read_inputs
from kperp.replicas.stored import ReplicaFiles
from kperp.resources import ROOT
from kperp.run.steps import STAGES
from kperp.theory.point_kernels import kernel_arguments
from kperp.theory.truths import true_kernel

Rows = list[dict[str, Any]]


def measure(folder: Path, *command: object, source: Path = ROOT / "src") -> dict[str, float]:
    """The time, and the memory of the largest process, of `python -m COMMAND`.

    `source` is the folder from which it imports kperp.
    """
    # The last release would keep compiled code in this folder.
    environment = {key: value for key, value in os.environ.items() if key != "KPERP_CACHE"}
    environment["OMP_NUM_THREADS"] = "1"  # as Snakemake sets it for a job
    environment["PYTHONPATH"] = str(source)
    started = time.perf_counter()
    with (folder / "log").open("w") as log:
        arguments = [sys.executable, "-m", *map(str, command)]
        child = subprocess.Popen(arguments, cwd=folder, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError((folder / "log").read_text())
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    seconds, busy = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
    return {"seconds": seconds, "CPU seconds": busy, "peak MB": megabytes}


def _prepared(folder: Path, **settings: Any) -> Config:
    (folder / "config.yaml").write_text(json.dumps({"outdir": str(folder / "out"), **settings}))
    measure(folder, "kperp", "prepare")
    return load_config(folder / "config.yaml")


def replica_seconds(folder: Path) -> float:
    """The mean in the last job's log, less its first replica, which pays for setting up."""
    times = re.findall(r"trained replica .* in ([\d.]+) s", (folder / "log").read_text())
    return float(np.mean([float(seconds) for seconds in times[1:]]))


def startup(folder: Path) -> Rows:
    """A default batch, and the part of its time that goes to no replica."""
    size = _prepared(folder).batch_size
    row = measure(folder, "kperp", "train", f"1-{size}")
    overhead = row["seconds"] - size * replica_seconds(folder)
    return [{**row, "start-up": overhead, "share": overhead / row["seconds"]}]


def points(folder: Path) -> Rows:
    """Noisy pseudo-data at the real points, and at ten copies shifted in qT or in rapidity."""
    real = build_inputs(Config()).fitted_points
    tables = {
        "real": real,
        "finer": pd.concat(real.assign(qT=real["qT"] - 0.009 * n) for n in range(10)),
        "more panels": pd.concat(real.assign(y=real["y"] - 0.013 * n) for n in range(10)),
    }
    for name, table in tables.items():
        run = folder / name
        run.mkdir()
        table = table[["qT", "Q_low", "Q_high", "sqrt_s", "y", "value"]].assign(
            error=table["sigma"]
        )
        path = run / "table.csv"
        datasets = [{"name": "pseudo", "file": str(path), "norm": 0.1}]
        table.to_csv(path, index=False)
        inputs = build_inputs(Config.model_validate({"preset": "nlo", "datasets": datasets}))
        exact = inputs.factors[0] * true_kernel(Truth(), *kernel_arguments(inputs.points))
        noisy = np.random.default_rng(0).normal(exact, inputs.points["error"])
        inputs.points.assign(value=noisy)[table.columns].to_csv(path, index=False)
        _prepared(run, preset="nlo", datasets=datasets)
    # The tables take turns, so that a slow spell of the machine does not fall on one alone.
    rows: Rows = []
    for turn, replicas in enumerate(("1-9", "10-18", "19-27"), 1):
        for name, table in tables.items():
            job = measure(folder / name, "kperp", "train", replicas)
            row = {"turn": turn, "table": name, "points": len(table)}
            seconds = replica_seconds(folder / name)
            if name == "real":
                unit = seconds
            rows.append({**row, "seconds a replica": seconds, "ratio": seconds / unit, **job})
    return rows


def gather(folder: Path) -> Rows:
    """Eight trained replicas, stored again under the numbers up to 10,000 (4 GB of files)."""
    config, trained = _prepared(folder), 8
    measure(folder, "kperp", "train", f"1-{trained}")
    files = ReplicaFiles(config, read_inputs(config))
    for stage in STAGES:
        stored = [files.read(stage, number + 1).values for number in range(trained)]
        for number in range(trained + 1, 10_001):
            files.write(stage, number, stored[number % trained])
    return [
        {"replicas": count, **measure(folder, "kperp", "gather", "--set", f"replicas={count}")}
        for count in (1000, 10_000)
    ]


def ensemble(folder: Path) -> Rows:
    """The real extraction on all cores, from nothing."""
    rows: Rows = []
    for count in (100, 1000):
        options = ["--config", f"replicas={count}", f"outdir=results/n{count}"]
        row = measure(folder, "snakemake", "-s", ROOT / "Snakefile", "-c", "all", "fit", *options)
        summary = json.loads((folder / f"results/n{count}/summary.json").read_text())
        shown = ("replicas_set_aside", "chi2_per_point", "chi2_per_point_beyond_cut")
        rows.append({"replicas": count, **row, **{key: summary[key] for key in shown}})
    return rows
