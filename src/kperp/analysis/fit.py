"""A finished extraction, read from its `tmd.h5` alone."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kperp.analysis import format1
from kperp.analysis.ensemble import Ensemble
from kperp.arrays import Array
from kperp.config.folders import with_folders
from kperp.config.loading import stored_config
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.inputs import Inputs
from kperp.io import store
from kperp.pdf.shifts import ShiftedPdf
from kperp.run.layout import CENTRAL, FIT
from kperp.run.private import private_settings
from kperp.run.stamps import chained, require, verify
from kperp.run.steps import all_keys
from kperp.stage2.network import NETWORK_VERSION, slope_layers

_POINTS_CHECKED = 6
# Of the largest of those predictions; they were stored in single precision.
_ROUNDING = 1e-4


class Fit(Ensemble):
    """The replicas of a finished fit, with its settings, data, summary and bands."""

    def __init__(self, outdir: str | PathLike[str]) -> None:
        given = Path(outdir).expanduser()
        path = given if given.is_file() else given / FIT
        if not path.exists():
            raise KperpError(f"{given} holds no finished fit: {path} is missing")
        self.path, self.outdir = path, path.parent
        with store.opened(path) as file:
            self.provenance = store.attributes(file)
            settings = with_folders(self.provenance["config"], private_settings(self.outdir))
            self.config = stored_config(settings, all_keys("gather"), path)
            self.inputs = Inputs.from_group(file["inputs"], self.config.theory)
            self.summary: dict[str, Any] = json.loads(file["summary"].asstr()[()])
            self.replicas: dict[str, Array] = store.get(file["replicas"])
            self.stage1: dict[str, Array] = store.get(file["stage1"])
            self.bands: dict[str, Any] = store.get(file["bands"])
            predictions = store.get(file["predictions"])
        self._check_layers(path)
        self.central_stamp = chained("central", {}, self.provenance["stamp"])
        if self.provenance["format_version"] == 1:
            format1.migrate(self)
        self.points: pd.DataFrame = self.inputs.points.assign(**predictions)
        pdfs = ShiftedPdf(self.inputs.pdf, self.replicas["member"], self.replicas["pdf_shifts"])
        super().__init__(self.config, self.inputs.fitted_theory, self.replicas["weights"], pdfs)
        self._check_predictions(path)

    def __repr__(self) -> str:
        return f"<kperp fit in {self.outdir}: preset {self.config.preset}, {len(self)} replicas>"

    def central_profile(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike, pid: int = 2) -> Array:
        """s from the one inversion of the mean Stage-I labels; it has no replica axis.

        `pid` is the quark, as in `profile`.
        """
        verify(self.outdir / CENTRAL, self.central_stamp, self.config)
        return self.stored_profile(self.outdir / CENTRAL, x, k, Q, pid)

    def stored_profile(
        self, path: Path, x: ArrayLike, k: ArrayLike, Q: ArrayLike, pid: int = 2
    ) -> Array:
        """s of the one network, of this fit's architecture, in a file such as `central.h5`."""
        with store.opened(path) as file:
            weights = file["weights"][()][None]
        one = Ensemble(self.config, self.theory, weights, self.pdfs[:1])
        return np.asarray(one.profile(x, k, Q, pid)[0])

    def _check_layers(self, path: Path) -> None:
        found = self.provenance.get("network_version", 1), self.replicas["weights"].shape[1]
        known = NETWORK_VERSION, sum(layer.size for layer in slope_layers(self.config.stage2))
        if found != known:
            raise self._unlike(
                path, "its network (version {}, {} weights) is unknown".format(*found)
            )

    def _check_predictions(self, path: Path) -> None:
        """The code must still give what the fit stored, in its first and its last replica."""
        fitted, ends = np.flatnonzero(self.inputs.fitted), np.array([0, -1])
        rows = fitted[np.linspace(0, len(fitted) - 1, _POINTS_CHECKED).astype(int)]
        found = self.part(ends).kernels(self.inputs.theory.at(rows).form)
        stored = self.replicas["kernel"][ends][:, rows]
        if not (miss := np.abs(found - stored).max() / np.abs(stored).max()) < _ROUNDING:
            raise self._unlike(path, f"its weights miss its stored predictions by {miss:.2%}")

    def _unlike(self, path: Path, cause: str) -> KperpError:
        version = self.provenance["versions"]["kperp"]
        return KperpError(f"cannot evaluate {path}: {cause}; open it with kperp {version}")


def current_fit(config: Config) -> Fit:
    """The fit in `config.outdir`, provided that it is the one that `config` describes."""
    return Fit(require(config, "gather"))
