"""The bands of `tmd.h5` as CSV tables."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.data.points import EVOLVED_ONLY
from kperp.io.csv_tables import write_csv

_KINEMATICS = ["dataset", "qT", "Q_low", "Q_high", "Q", "sqrt_s", "y", "x1", "x2", "fitted"]


def on_band_grid(bands: dict[str, Any], columns: dict[str, Array]) -> pd.DataFrame:
    """A row for each (x, k, Q) of the bands."""
    x, k, Q = np.meshgrid(bands["x"], bands["k"], bands["Q"], indexing="ij")
    every = {"x": x, "k": k, "Q": Q, "supported": bands["supported"], **columns}
    return pd.DataFrame({name: values.ravel() for name, values in every.items()})


def _ordered(band: dict[str, Array], prefix: str = "") -> dict[str, Array]:
    return {prefix + key: band[key] for key in ("mean", "low", "high")}


def write_tables(fit: Fit, folder: Path) -> None:
    bands = fit.bands
    flavours = [
        on_band_grid(bands, _ordered(bands["tmd"][name])).assign(pid=pid, flavour=name)
        for pid, name in fit.theory.flavours.items()
    ]
    x, Q = np.meshgrid(bands["x"], bands["Q"], indexing="ij")
    widths = {
        "x": x,
        "Q": Q,
        "supported": bands["supported"][:, 0],
        **_ordered(bands["mean_k2"], "k2_"),
        **_ordered(bands["sigma_k"], "sigma_k_"),
    }
    compared = ["value", "sigma", "prediction", "low", "high", "unshifted", "pull"]
    described = [
        *_KINEMATICS,
        *(name for name in EVOLVED_ONLY if name in fit.points),
    ]
    tables = {
        "profile": on_band_grid(bands, _ordered(bands["profile"])),
        "tmd": pd.concat(flavours),
        "widths": pd.DataFrame({name: values.ravel() for name, values in widths.items()}),
        "kernel": fit.points[described].assign(**_ordered(bands["kernel"])),
        "cross_sections": fit.points[described + compared],
    }
    if kernel := bands.get("collins_soper"):
        tables["collins_soper"] = pd.DataFrame({"b": kernel["b"], **_ordered(kernel)})
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
