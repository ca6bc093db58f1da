"""A finished extraction, read from its `tmd.h5` alone."""

import json
from collections.abc import Iterator
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kperp.analysis.support import Support
from kperp.arrays import Array
from kperp.config.loading import validated
from kperp.errors import KperpError
from kperp.io import store
from kperp.run.layout import CENTRAL, FIT
from kperp.stage2.profile import Kernels, Profiles, distinct_pairs
from kperp.theory.inputs import Inputs

FLAVOURS = {2: "u", 1: "d", 3: "s", -2: "ubar", -1: "dbar", -3: "sbar"}
# Bounds the memory of an evaluation at scattered points.
_PAIRS_AT_ONCE = 2048


class Fit:
    """Results have shape (replicas, *broadcast shape). Momenta are in GeV."""

    def __init__(self, outdir: str | PathLike[str]) -> None:
        given = Path(outdir).expanduser()
        path = given if given.is_file() else given / FIT
        if not path.exists():
            raise KperpError(f"{given} holds no finished fit: {path} is missing")
        self.outdir = path.parent
        with store.opened(path) as file:
            self.provenance = store.attributes(file)
            self.config = validated(self.provenance["config"], f"{path} has a bad configuration")
            self.inputs = Inputs.from_group(file["inputs"], self.config.theory)
            self.summary: dict[str, Any] = json.loads(file["summary"].asstr()[()])
            self.replicas: dict[str, Array] = store.get(file["replicas"])
            self.stage1: dict[str, Array] = store.get(file["stage1"])
            self.bands: dict[str, Any] = store.get(file["bands"])
            self.points: pd.DataFrame = self.inputs.points.assign(**store.get(file["predictions"]))

    def __len__(self) -> int:
        return len(self.replicas["number"])

    def __repr__(self) -> str:
        return f"<kperp fit in {self.outdir}: preset {self.config.preset}, {len(self)} replicas>"

    def profile(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        """s(x, k; Q) in GeV⁻², of unit mass over the plane and zero beyond k_max."""
        return self._profile(self.replicas["weights"], x, k, Q)

    def central_profile(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        """s from the one inversion of the mean Stage-I labels; it has no replica axis."""
        with store.opened(self.outdir / CENTRAL) as file:
            if store.attributes(file)["config"] != self.provenance["config"]:
                raise KperpError(f"{self.outdir / CENTRAL} belongs to another fit; run snakemake")
            weights = file["weights"][()]
        return np.asarray(self._profile(weights[None], x, k, Q)[0])

    def kernel(self, qT: ArrayLike, x1: ArrayLike, x2: ArrayLike, Q: ArrayLike) -> Array:
        """S = s(x1) ⊗ s(x2) at qT, in GeV⁻²."""
        shape, flat = _checked(qT=qT, x1=x1, x2=x2, Q=Q)
        result = np.empty((len(self), len(flat[0])))
        # Sorting by qT keeps each convolution matrix within few chunks.
        order = np.argsort(flat[0], kind="stable")
        for start in range(0, len(order), _PAIRS_AT_ONCE):
            chunk = order[start : start + _PAIRS_AT_ONCE]
            kernels = Kernels(self.config.stage2, *(values[chunk] for values in flat))
            result[:, chunk] = [kernels(weights) for weights in _doubles(self.replicas["weights"])]
        return result.reshape(len(self), *shape)

    def tmd(self, pid: int, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        """f(x, k; Q) = f(x; Q)·s (not x·f), each replica with its own PDF member."""
        if pid not in FLAVOURS:
            raise KperpError(
                f"no TMD for pid {pid!r}: the fit covers the quarks {sorted(FLAVOURS)}"
            )
        profile = self.profile(x, k, Q)
        collinear = self.collinear(pid, x, Q)
        padding = (1,) * (profile.ndim - collinear.ndim)
        return profile * collinear.reshape(len(self), *padding, *collinear.shape[1:])

    def collinear(self, pid: int, x: ArrayLike, Q: ArrayLike) -> Array:
        """f(x; Q) of each replica's PDF member."""
        members, index = np.unique(self.replicas["member"], return_inverse=True)
        return self.inputs.pdf.xf(pid, x, Q, members)[index] / np.asarray(x, float)

    def moment(self, power: int, x: ArrayLike, Q: ArrayLike) -> Array:
        """⟨kᵖ⟩ of the profile."""
        shape, (x, Q) = _checked(x=x, Q=Q)
        result = np.empty((len(self), len(x)))
        for profiles, chunk, pair in self._chunks(x, Q):
            for row, weights in zip(result, _doubles(self.replicas["weights"]), strict=True):
                row[chunk] = profiles.moment(profiles.table(weights), power)[pair]
        return result.reshape(len(self), *shape)

    def sigma_k(self, x: ArrayLike, Q: ArrayLike) -> Array:
        """The spread √(⟨k²⟩ − ⟨k⟩²)."""
        return np.sqrt(self.moment(2, x, Q) - self.moment(1, x, Q) ** 2)

    @cached_property
    def support(self) -> Support:
        return Support(self.inputs.fitted_points, self.config.cuts.qT_over_Q)

    def supported(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        """Whether fitted points constrain the profile there; elsewhere it is extrapolation."""
        return self.support(x, k, Q)

    def _profile(self, ensemble: Array, x: ArrayLike, k: ArrayLike, Q: ArrayLike) -> Array:
        shape, (x, k, Q) = _checked(x=x, k=k, Q=Q)
        result = np.empty((len(ensemble), len(x)))
        for profiles, chunk, pair in self._chunks(x, Q):
            for row, weights in zip(result, _doubles(ensemble), strict=True):
                row[chunk] = profiles.at(profiles.table(weights), k[chunk], pair)
        return result.reshape(len(ensemble), *shape)

    def _chunks(self, x: Array, Q: Array) -> Iterator[tuple[Profiles, Array, Array]]:
        """Evaluators of the distinct (x, Q), the elements that each serves, and their pairs."""
        x, Q, index = distinct_pairs(x, Q)
        for start in range(0, len(x), _PAIRS_AT_ONCE):
            own = slice(start, start + _PAIRS_AT_ONCE)
            chunk = np.flatnonzero((index >= own.start) & (index < own.stop))
            yield Profiles(self.config.stage2, x[own], Q[own]), chunk, index[chunk] - start


def _doubles(ensemble: Array) -> Iterator[Array]:
    """Weights in double precision, so that a value does not depend on the rest of the call."""
    return (weights.astype(float) for weights in ensemble)


def _checked(**arguments: ArrayLike) -> tuple[tuple[int, ...], list[Array]]:
    """The broadcast shape, and the arguments flattened to it."""
    arrays = np.broadcast_arrays(*(np.asarray(value, float) for value in arguments.values()))
    for name, values in zip(arguments, arrays, strict=True):
        if name.startswith("x"):
            rule, valid = f"0 < {name} ≤ 1", (values > 0) & (values <= 1)
        elif name == "Q":
            rule, valid = "Q > 0", values > 0
        else:
            rule, valid = f"{name} ≥ 0", values >= 0
        if (bad := values[~(valid & np.isfinite(values))]).size:
            raise KperpError(f"{name} = {bad[0]:g} is not allowed: give a finite value with {rule}")
    return arrays[0].shape, [values.ravel() for values in arrays]
