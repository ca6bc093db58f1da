"""A finished extraction, read from its `tmd.h5` alone."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kperp.analysis.asked_table import AskedTable, asked_points
from kperp.analysis.checks import ENDS, check_values
from kperp.analysis.contents import Contents
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.intervals import band
from kperp.analysis.migrations import format1
from kperp.analysis.migrations.format2 import weights_by_name
from kperp.analysis.predict import Prediction, Predictor
from kperp.analysis.total import Total
from kperp.analysis.total_file import read_total
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.models.film import NETWORK_VERSION
from kperp.run.layout import CENTRAL, FIT, TOTAL
from kperp.run.stamps import header, names_fit, require, verify
from kperp.theory.distribution import PROTON, Tmds

_POINTS_CHECKED = 6
# Relative to the largest value that is checked. Predictions are stored in single precision.
_ROUNDING = 1e-4


class Fit(Ensemble):
    """The replicas of a finished fit, with its settings, data, summary and bands.

    Attributes:
        path: Its `tmd.h5`.
        outdir: The folder of that file.
        provenance: The file's attributes: the versions, settings and inputs that made it.
        inputs: The points with their theory and their measurements.
        summary: What `summary.json` holds.
        points: A row for each point, with its data and the fit's prediction.
        replicas: Each array of the file's group of that name that has a row for each replica.
        parameters_by_model: The named parameters of each Model, with a value for each replica.
        stage1, bands: The groups of the file with those names.
    """

    def __init__(self, outdir: str | PathLike[str]) -> None:
        given = Path(outdir).expanduser()
        path = given if given.is_file() else given / FIT
        if not path.exists():
            raise KperpError(f"{given} holds no finished fit: {path} is missing")
        self.path, self.outdir = path, path.parent
        contents = Contents.read(path)
        self.provenance, self.config = contents.provenance, contents.config
        version = self.provenance["format_version"]
        weights = weights_by_name(contents.replicas, version, self.config)
        self._check_sizes(contents, weights)
        if version == 1:
            format1.migrate(contents)
        self.inputs, self.summary = contents.inputs, contents.summary
        self.stage1, self.bands = contents.stage1, contents.bands
        # Programs slice every entry by replica, so the subgroups and the names stay out.
        self.replicas = {
            key: rows
            for key, rows in contents.replicas.items()
            if not isinstance(rows, dict) and key != "shift_names"
        }
        self.parameters_by_model = contents.replicas.get("parameters", {})
        self.central_stamp, self._checks = contents.central_stamp, contents.checks
        self.points: pd.DataFrame = self.inputs.points.assign(**contents.predictions)
        nuisances = self.inputs.measurements.net_shifts(
            self.replicas["shifts"], self.replicas["normalisations"]
        )
        theory = self.inputs.fitted_theory
        super().__init__(self.config, theory, weights, contents.shifted(), nuisances)
        self._check_predictions()

    def __repr__(self) -> str:
        return f"<kperp fit in {self.outdir}: preset {self.config.preset}, {len(self)} replicas>"

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each replica and a column for each named parameter, such as `proton.width`.

        Each is in the units of its formula, so `broadening.a` is in GeV². A network has none.
        """
        columns = {
            f"{model}.{name}": values
            for model, of_model in self.parameters_by_model.items()
            for name, values in of_model.items()
        }
        return pd.DataFrame(columns, index=pd.Index(self.replicas["number"], name="replica"))

    def predict(self, table: AskedTable, **options: Any) -> Prediction:
        """Cross-sections for a built-in name, a file or a DataFrame, and their χ² if it has values.

        The options are those of `kperp predict`, such as `norm=0.02` or `z_over_a=1`. The result
        has `.table`, `.summary` and `.replicas`, of shape (replicas, rows). Once the budget has
        run, the table also has `total_low` and `total_high`.
        """
        predictor = Predictor(self, asked_points(self.config, table, options))
        prediction = predictor.prediction(predictor.values(self))
        if not self.has_total:
            return prediction
        total = self.total
        try:
            _, low, high = band(total.around(prediction.replicas, predictor.values))
        except KperpError as error:
            # A variation may cover less than the fit does, whose own prediction still holds.
            prediction.summary["warnings"].append(str(error))
            low = high = np.full(len(prediction.table), np.nan)
        return replace(prediction, table=prediction.table.assign(total_low=low, total_high=high))

    @property
    def total_path(self) -> Path:
        """Where its total band belongs: in the file that was opened, if that is a `total.h5`."""
        return self.path if "fit" in self.provenance else self.outdir / TOTAL

    @property
    def has_total(self) -> bool:
        """Whether the budget has run for this very fit, so that `fit.total` is there."""
        return names_fit(self.total_path, self.provenance["stamp"])

    @cached_property
    def total(self) -> Total:
        """An ensemble with the same calls, whose spread is the total band. `budget` makes it."""
        if self.has_total:
            return read_total(self.total_path, self, self._check_stored_tmds)
        cause = "is missing"
        if self.total_path.exists():
            header(self.total_path)  # says how a damaged file is damaged
            cause = "is that of another fit"
        raise KperpError(
            f"this fit has no total band, since {self.total_path} {cause}; make it with "
            f"`kperp run budget --config preset={self.config.preset}` and the fit's other settings"
        )

    def tmds(self, hadron: str = PROTON) -> Tmds:
        """A hadron's TMDs, once this code has been found to give those that the fit stored."""
        self._check_tmds()
        return super().tmds(hadron)

    def part(self, rows: slice | Array, precision: type | None = None) -> Ensemble:
        self._check_tmds()
        return super().part(rows, precision)

    def central_profile(self, x: ArrayLike, k: ArrayLike, Q: ArrayLike, pid: int = 2) -> Array:
        """s from the one inversion of the mean Stage-I labels; it has no replica axis.

        `pid` is the quark, as in `profile`.
        """
        verify(self.outdir / CENTRAL, self.central_stamp, self.config)
        return self.stored_profile(self.outdir / CENTRAL, x, k, Q, pid)

    def stored_profile(
        self, path: Path, x: ArrayLike, k: ArrayLike, Q: ArrayLike, pid: int = 2
    ) -> Array:
        """s of the one replica, with this fit's Models, in a file such as `central.h5`."""
        with store.opened(path) as file:
            weights = weights_by_name(store.get(file), file.attrs["format_version"], self.config)
        rows = {name: row[None] for name, row in weights.items()}
        shifted = {name: members[:1] for name, members in self.shifted.items()}
        return np.asarray(
            Ensemble(self.config, self.theory, rows, shifted).profile(x, k, Q, pid)[0]
        )

    def _check_sizes(self, contents: Contents, weights: dict[str, Array]) -> None:
        """The Models of this code must be those whose weights the fit stored."""
        version = self.provenance.get("network_version", 1)
        for name, model in contents.inputs.theory.models(self.config.stage2).items():
            size = weights[name].shape[1] if name in weights else 0
            if (version, size) != (NETWORK_VERSION, model.size):
                raise self._unlike(
                    f"its Model {name} (version {version}, {size} weights) is unknown"
                )

    def _check_predictions(self) -> None:
        """The code must still give the kernels that the fit stored, in its end replicas."""
        fitted = np.flatnonzero(self.inputs.fitted)
        rows = fitted[np.linspace(0, len(fitted) - 1, _POINTS_CHECKED).astype(int)]
        theory = self.inputs.theory.at(rows)
        if all(process.can_predict for process in theory.processes):
            kernels = super().part(ENDS).kernels(theory.form)
            self._compare(kernels, self.replicas["kernel"][ENDS][:, rows], "predictions")

    def _check_tmds(self) -> None:
        """The code must still give the stored TMDs. This is slow, so it waits for their use."""
        self._check_stored_tmds(self, self._checks)
        self._checks = {}

    def _check_stored_tmds(self, replicas: Ensemble, checks: Mapping[str, Any]) -> None:
        for hadron, stored in checks.items():
            values = check_values(replicas, hadron, stored["places"])
            # Each place counts alike, though the TMDs at them differ by decades.
            scale = np.abs(stored["tmd_b"]).max(axis=(0, 1))
            self._compare(values / scale, stored["tmd_b"] / scale, f"TMDs of the {hadron}")

    def _compare(self, computed: Array, stored: Array, what: str) -> None:
        if not (miss := np.abs(computed - stored).max() / np.abs(stored).max()) < _ROUNDING:
            raise self._unlike(f"its weights miss its stored {what} by {miss:.2%}")

    def _unlike(self, cause: str) -> KperpError:
        version = self.provenance["versions"]["kperp"]
        return KperpError(f"cannot evaluate {self.path}: {cause}; open it with kperp {version}")


def current_fit(config: Config) -> Fit:
    """The fit in `config.outdir`, provided that it is the one that `config` describes."""
    return Fit(require(config, "gather"))
