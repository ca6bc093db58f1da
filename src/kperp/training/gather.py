"""Gather the replicas, one at a time, into `tmd.h5` and `summary.json`."""

import json
import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from kperp.analysis.bands import grid_bands
from kperp.analysis.checks import stored_checks
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.intervals import band
from kperp.analysis.summary import summarise
from kperp.arrays import Array, stacked
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.inputs import Inputs, read_inputs
from kperp.io import store
from kperp.io.files import write_json
from kperp.models.film import NETWORK_VERSION
from kperp.pdf.shifts import ShiftedPdf
from kperp.replicas.source import make_sampler
from kperp.replicas.stored import ReplicaFiles
from kperp.run.layout import FIT, SUMMARY
from kperp.run.outdated import upgrade
from kperp.run.private import keep_private_settings
from kperp.run.shelf import shelve_earlier_results
from kperp.run.stamps import described
from kperp.theory.by_name import MEMBERS, SET_SHIFTS, WEIGHTS
from kperp.theory.replicas import Kernels
from kperp.training.gather_stage1 import Stage1Gathering

_log = logging.getLogger(__name__)
_PROGRESS_EVERY = 500
# What the fit keeps of each replica's last file, as it is.
_COPIED = (
    *("normalisations", "redrawn", "shifts", "parameters", "chi2", "history", "polish_steps"),
    *("resolution", "at_step_limit", "gpu_unused"),
)


def gather(config: Config, threads: int = 1) -> dict[str, Any]:
    """Write the fit from its replicas' files, and return its summary."""
    inputs = read_inputs(config)
    files = ReplicaFiles(config, inputs)
    if config.pseudo:
        inputs = _with_pseudo_data(config, inputs)
    attributes = described(config, "gather", **files.hashes) | {"network_version": NETWORK_VERSION}
    if config.parent is None and (older := upgrade(config)):
        _log.warning(older.reason)
        older.keep()
    with store.creating(config.outdir / FIT, attributes, large=True) as file:
        gathering = _Gathering(config, inputs, file)
        set_aside = {}
        for number in range(1, config.replicas + 1):
            stored = {stage: files.read(stage, number) for stage in files.stages}
            if reason := stored["stage2"].detail:
                set_aside[number] = reason
            else:
                gathering.add(number, {stage: part.values for stage, part in stored.items()})
            if number % _PROGRESS_EVERY == 0:
                _log.info("gathered %d of %d replicas", number, config.replicas)
        if len(set_aside) == config.replicas:
            raise KperpError(
                "\n".join(
                    [
                        f"every replica of {config.outdir} was set aside: {set_aside[1]}",
                        *(f"Warning: {warning}" for warning in inputs.warnings),
                    ]
                )
            )
        summary = attributes | gathering.finish(set_aside, threads)
        store.put(file, {"summary": json.dumps(summary, ensure_ascii=False, allow_nan=False)})
        inputs.to_group(file.create_group("inputs"))
    write_json(config.outdir / SUMMARY, summary)
    keep_private_settings(config)
    shelve_earlier_results(config)
    return summary


def _with_pseudo_data(config: Config, inputs: Inputs) -> Inputs:
    """Pseudo-data exist at the fitted points alone; of several experiments this is the first."""
    central = make_sampler(config, inputs).replica(0)
    points = inputs.fitted_points.assign(value=central.value, sigma=central.sigma)
    return Inputs(replace(inputs.fitted_theory, points=points), [])


class _Gathering:
    """The fit while it is being gathered, one replica after another.

    Each replica's small arrays stay in memory, and its weights go straight to the file.
    """

    def __init__(self, config: Config, inputs: Inputs, file: h5py.File) -> None:
        self._config, self._inputs, self._file = config, inputs, file
        theory = inputs.theory
        self._kernels = Kernels(theory.models(config.stage2), config.stage2, theory.form)
        self._rows: list[dict[str, Any]] = []
        self._weights: dict[str, h5py.Dataset] = {}
        self._stage1 = Stage1Gathering()

    def add(self, number: int, stages: Mapping[str, dict[str, Any]]) -> None:
        """Take one replica, given what its file of each stage holds."""
        fit, inputs = stages["stage2"], self._inputs
        weights, members = WEIGHTS.read(fit), MEMBERS.read(fit)
        for name, row in weights.items():
            self._append_weights(name, row)
        kernel = self._kernels(weights)
        scale = np.exp(inputs.training_basis @ fit["shifts"])
        scale /= inputs.measurements.scale(fit["normalisations"])
        self._rows.append(
            {
                "number": number,
                **{key: fit[key] for key in _COPIED},
                **MEMBERS.stored(members),
                "kernel": kernel,
                "cross_section": inputs.theory.factor(members) * kernel * scale,
                **self._stage1.add(number, stages),
            }
        )

    def _append_weights(self, model: str, row: Array) -> None:
        if model not in self._weights:
            growing = {"maxshape": (None, len(row)), "chunks": (1, len(row)), "fletcher32": True}
            self._weights[model] = self._file.create_dataset(
                f"replicas/{WEIGHTS.path(model)}", (0, len(row)), "f4", **growing
            )
        rows = self._weights[model]
        rows.resize(len(rows) + 1, axis=0)
        rows[-1] = row

    def finish(self, set_aside: dict[int, str], threads: int) -> dict[str, Any]:
        """Write all that depends on the whole ensemble, and return the summary."""
        inputs, replicas = self._inputs, stacked(self._rows)
        self._rows.clear()
        self._file.flush()  # before other processes read the weights
        ensemble = self._ensemble(replicas, threads)
        shifts = {name: shifted.shifts for name, shifted in ensemble.shifted.items()}
        replicas |= SET_SHIFTS.stored(shifts)
        replicas["shift_names"] = np.array(
            inputs.nuisance_names[: replicas["shifts"].shape[1]], str
        )
        bands = grid_bands(ensemble, threads) | {"kernel": band(replicas["kernel"])._asdict()}
        theory = inputs.factors[0] * bands["kernel"]["mean"]
        fit = inputs.measurements.profile(theory, inputs.collinear_basis, inputs.fitted)
        spread = band(replicas["cross_section"])
        predictions = {
            "unshifted": theory,
            "prediction": theory * fit.scale,
            "low": spread.low,
            "high": spread.high,
            "pull": fit.pulls,
        }
        groups = {"replicas": replicas, "bands": bands, "predictions": predictions}
        groups |= {"stage1": self._stage1.finish(), "checks": stored_checks(ensemble)}
        store.put(self._file, groups)
        return summarise(ensemble, inputs, fit, theory, replicas, bands, set_aside)

    def _ensemble(self, replicas: dict[str, Any], threads: int) -> Ensemble:
        """The replicas, with the shifts that they fitted carried into their collinear sets."""
        config, inputs, theory = self._config, self._inputs, self._inputs.fitted_theory
        drawn = {
            name: ShiftedPdf.unshifted(theory.collinear[name], members)
            for name, members in MEMBERS.read(replicas).items()
        }
        nuisances = inputs.measurements.net_shifts(replicas["shifts"], replicas["normalisations"])
        unshifted = Ensemble(config, theory, self._weights, drawn, nuisances, np.float32)
        of_sets = replicas["shifts"][:, len(inputs.measurements.names) :].astype(float)
        shifted = inputs.collinear_nuisances.carried(unshifted, of_sets, threads)
        return Ensemble(config, theory, self._weights, shifted, nuisances, np.float32)
