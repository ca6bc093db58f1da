"""The bands of `tmd.h5` as CSV tables."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.bands import flavour_bands
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.fit import Fit
from kperp.analysis.intervals import band as band_of
from kperp.arrays import Array
from kperp.data.columns import Use
from kperp.features import FLAVOURED_PROFILES
from kperp.io.csv_tables import write_csv
from kperp.models.collins_soper import REFERENCE_SCALE

_EDGES = ("mean", "low", "high", "total_low", "total_high")


def on_band_grid(bands: dict[str, Any], columns: dict[str, Array]) -> pd.DataFrame:
    """A row for each (x, k, Q) of the bands."""
    x, k, Q = np.meshgrid(bands["x"], bands["k"], bands["Q"], indexing="ij")
    every = {"x": x, "k": k, "Q": Q, "supported": bands["supported"], **columns}
    return pd.DataFrame({name: values.ravel() for name, values in every.items()})


def _ordered(band: dict[str, Array], prefix: str = "") -> dict[str, Array]:
    return {prefix + key: band[key] for key in _EDGES if key in band}


def _total_edges(members: Array) -> dict[str, Array]:
    _, low, high = band_of(members)
    return {"total_low": low, "total_high": high}


def _with_total_profile(fit: Fit, bands: dict[str, Any], pid: int) -> dict[str, Any]:
    """The `bands` of a quark's profile and widths, with the edges of their total bands."""
    x, k, Q = fit.bands["x"][:, None], fit.bands["k"][:, None], fit.bands["Q"]
    # An intrinsic profile has no Q, so the first serves for all.
    scales = Q[:1] if FLAVOURED_PROFILES in fit.provides else Q

    def widths(replicas: Ensemble) -> Array:
        first, second = replicas.moments([1, 2], x, scales, pid)
        return np.stack([second, np.sqrt(second - first**2)], axis=1)

    members = dict(zip(("mean_k2", "sigma_k"), fit.total.of(widths).swapaxes(0, 1), strict=True))
    members["profile"] = fit.total.profile(x[..., None], k, scales, pid)
    return {
        name: bands[name] | _total_edges(values.repeat(len(Q) // len(scales), axis=-1))
        for name, values in members.items()
    }


def _profile_tables(fit: Fit, bands: dict[str, Any], pid: int = 2) -> dict[str, pd.DataFrame]:
    """The tables `profile` and `widths` of the `bands` of one quark's profile."""
    grid, bands = fit.bands, _with_total_profile(fit, bands, pid) if fit.has_total else bands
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
        tmd = _ordered(bands["tmd"][flavour])
        if fit.has_total:
            where = bands["x"][:, None, None], bands["k"][:, None], bands["Q"]
            tmd |= _total_edges(fit.total.tmd(pid, *where))
        tables = {"tmd": on_band_grid(bands, tmd)}
        if by_flavour:
            tables |= _profile_tables(fit, by_flavour[flavour], pid)
        for name, table in tables.items():
            parts[name].append(table.assign(pid=pid, flavour=flavour))
    common = {} if by_flavour else _profile_tables(fit, bands)
    return common | {name: pd.concat(quarks) for name, quarks in parts.items()}


def write_tables(fit: Fit, folder: Path) -> None:
    """Write the fit's tables. Those of TMDs, profiles and K have the total band too, if any."""
    bands = fit.bands
    compared = ["value", "sigma", "prediction", "low", "high", "unshifted", "pull"]
    described = ["dataset", *fit.theory.columns(Use.SHOWN), "fitted"]
    tables = {
        **_quark_tables(fit),
        "kernel": fit.points[described].assign(**_ordered(bands["kernel"])),
        "cross_sections": fit.points[described + compared],
    }
    if kernel := bands.get("collins_soper"):
        if fit.has_total:
            kernel = kernel | _total_edges(fit.total.collins_soper(kernel["b"], REFERENCE_SCALE))
        tables["collins_soper"] = pd.DataFrame({"b": kernel["b"], **_ordered(kernel)})
    if not fit.parameters.empty:
        tables["parameters"] = fit.parameters.reset_index()
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
