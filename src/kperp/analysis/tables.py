"""The bands of `tmd.h5` as CSV tables."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.bands import flavour_bands
from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.data.columns import Use
from kperp.features import FLAVOURED_PROFILES
from kperp.io.csv_tables import write_csv


def on_band_grid(bands: dict[str, Any], columns: dict[str, Array]) -> pd.DataFrame:
    """A row for each (x, k, Q) of the bands."""
    x, k, Q = np.meshgrid(bands["x"], bands["k"], bands["Q"], indexing="ij")
    every = {"x": x, "k": k, "Q": Q, "supported": bands["supported"], **columns}
    return pd.DataFrame({name: values.ravel() for name, values in every.items()})


def _ordered(band: dict[str, Array], prefix: str = "") -> dict[str, Array]:
    return {prefix + key: band[key] for key in ("mean", "low", "high")}


def _profile_tables(grid: dict[str, Any], bands: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """The tables `profile` and `widths` of one profile's `bands`, on the axes of `grid`."""
    x, Q = np.meshgrid(grid["x"], grid["Q"], indexing="ij")
    widths = {
        "x": x,
        "Q": Q,
        "supported": grid["supported"][:, 0],
        **_ordered(bands["mean_k2"], "k2_"),
        **_ordered(bands["sigma_k"], "sigma_k_"),
    }
    return {
        "profile": on_band_grid(grid, _ordered(bands["profile"])),
        "widths": pd.DataFrame({name: values.ravel() for name, values in widths.items()}),
    }


def _quark_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """`tmd`, `profile` and `widths`. Whatever depends on the flavour has rows for each quark."""
    bands = fit.bands
    by_flavour: dict[str, Any] = {}
    if FLAVOURED_PROFILES in fit.provides:
        # Older fits stored only the u quark's bands.
        by_flavour = bands.get("by_flavour") or flavour_bands(
            fit, bands["x"], bands["k"], bands["Q"]
        )
    parts = defaultdict(list)
    for pid, flavour in fit.theory.flavours.items():
        tables = {"tmd": on_band_grid(bands, _ordered(bands["tmd"][flavour]))}
        if by_flavour:
            tables |= _profile_tables(bands, by_flavour[flavour])
        for name, table in tables.items():
            parts[name].append(table.assign(pid=pid, flavour=flavour))
    common = {} if by_flavour else _profile_tables(bands, bands)
    return common | {name: pd.concat(quarks) for name, quarks in parts.items()}


def write_tables(fit: Fit, folder: Path) -> None:
    bands = fit.bands
    compared = ["value", "sigma", "prediction", "low", "high", "unshifted", "pull"]
    described = ["dataset", *fit.theory.columns(Use.SHOWN), "fitted"]
    tables = {
        **_quark_tables(fit),
        "kernel": fit.points[described].assign(**_ordered(bands["kernel"])),
        "cross_sections": fit.points[described + compared],
    }
    if kernel := bands.get("collins_soper"):
        tables["collins_soper"] = pd.DataFrame({"b": kernel["b"], **_ordered(kernel)})
    if not fit.parameters.empty:
        tables["parameters"] = fit.parameters.reset_index()
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
