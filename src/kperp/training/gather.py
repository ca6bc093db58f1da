"""Gather the replicas, one at a time, into `tmd.h5` and `summary.json`."""

import json
import logging
from collections import defaultdict
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from kperp.analysis.bands import grid_bands
from kperp.analysis.ensemble import Ensemble
from kperp.analysis.intervals import band
from kperp.analysis.summary import summarise
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.inputs import Inputs, read_inputs
from kperp.io import store
from kperp.io.files import write_json
from kperp.pdf.shifts import ShiftedPdf
from kperp.replicas.source import make_sampler
from kperp.replicas.stored import ReplicaFiles
from kperp.run.layout import FIT, SUMMARY
from kperp.run.outdated import upgrade
from kperp.run.private import keep_private_settings
from kperp.run.shelf import shelve_earlier_results
from kperp.run.stamps import described
from kperp.stage2.network import NETWORK_VERSION
from kperp.stage2.profile import Kernels

_log = logging.getLogger(__name__)
_HISTORIES_KEPT = 24
_PROGRESS_EVERY = 500
_COPIED = ("member", "normalisations", "redrawn")
_COPIED_FROM_STAGE2 = (
    "shifts",
    "chi2",
    "history",
    "polish_steps",
    "resolution",
    "at_step_limit",
    "gpu_unused",
)


def gather(config: Config) -> dict[str, Any]:
    """Returns the summary."""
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
            stored = [files.read(stage, number) for stage in files.stages]
            if reason := stored[-1].detail:
                set_aside[number] = reason
            else:
                gathering.add(number, *(part.values for part in stored))
            if number % _PROGRESS_EVERY == 0:
                _log.info("gathered %d of %d replicas", number, config.replicas)
        if len(set_aside) == config.replicas:
            raise KperpError(f"every replica of {config.outdir} was set aside: {set_aside[1]}")
        summary = attributes | gathering.finish(set_aside)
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
    """Keeps the small arrays of each replica; the weights go straight to the file."""

    def __init__(self, config: Config, inputs: Inputs, file: h5py.File) -> None:
        self._config, self._inputs, self._file = config, inputs, file
        self._kernels = Kernels(config.stage2, inputs.theory.form)
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._histories: dict[str, Array] = {}
        self._grid: dict[str, Array] = {}
        self._sums: Array = np.zeros(())

    def add(self, number: int, *stages: dict[str, Any]) -> None:
        first, fit, inputs = stages[0], stages[-1], self._inputs
        self._append_weights(fit["weights"])
        kernel = self._kernels(fit["weights"])
        scale = np.exp(inputs.training_basis @ fit["shifts"])
        scale /= inputs.measurements.scale(first["normalisations"])
        row = {
            "number": number,
            **{key: first[key] for key in _COPIED},
            **{key: fit[key] for key in _COPIED_FROM_STAGE2},
            "kernel": kernel,
            "cross_section": inputs.factors[first["member"]] * kernel * scale,
            **(self._add_stage1(number, *stages[:2]) if len(stages) > 1 else {}),
        }
        for key, value in row.items():
            self._rows[key].append(value)

    def _add_stage1(self, number: int, fit: dict[str, Any], grid: dict[str, Any]) -> dict[str, Any]:
        self._grid, kernel = grid, grid["kernel"].astype(float)
        self._sums = self._sums + np.stack([kernel, kernel**2])
        if len(self._histories) < _HISTORIES_KEPT:
            self._histories[f"{number:04d}"] = fit["history"]
        loss = fit["history"][:, 1].min()
        return {"epochs": fit["epochs"], "validation_loss": loss, "labels": grid["labels"]}

    def _append_weights(self, weights: Array) -> None:
        if not self._rows:
            size = len(weights)
            growing = {"maxshape": (None, size), "chunks": (1, size), "fletcher32": True}
            self._weights = self._file.create_dataset(
                "replicas/weights", (0, size), "f4", **growing
            )
        self._weights.resize(len(self._weights) + 1, axis=0)
        self._weights[-1] = weights

    def finish(self, set_aside: dict[int, str]) -> dict[str, Any]:
        config, inputs = self._config, self._inputs
        replicas = {key: np.array(self._rows.pop(key)) for key in list(self._rows)}
        members = replicas["member"]
        plain = ShiftedPdf(inputs.pdf, members, np.zeros((len(members), 0)))
        profiles = Ensemble(config, inputs.fitted_theory, self._weights, plain, np.float32)
        pdfs = inputs.fitted_pdfs(members, replicas["shifts"], profiles)
        replicas["pdf_shifts"] = pdfs.shifts
        ensemble = Ensemble(config, inputs.fitted_theory, self._weights, pdfs, np.float32)
        bands = grid_bands(ensemble) | {"kernel": band(replicas["kernel"])._asdict()}
        theory = inputs.factors[0] * bands["kernel"]["mean"]
        of_pdf = inputs.pdf_nuisances.basis(inputs.factors)
        fit = inputs.measurements.profile(theory, of_pdf, inputs.fitted)
        spread = band(replicas["cross_section"])
        predictions = {
            "unshifted": theory,
            "prediction": theory * fit.scale,
            "low": spread.low,
            "high": spread.high,
            "pull": fit.pulls,
        }
        stage1 = self._stage1(replicas.pop("labels")) if self._grid else {}
        store.put(
            self._file,
            {"replicas": replicas, "bands": bands, "predictions": predictions, "stage1": stage1},
        )
        return summarise(config, inputs, fit, theory, replicas, bands, set_aside)

    def _stage1(self, labels: Array) -> dict[str, Any]:
        count = len(labels)
        mean, square = self._sums / count
        variance = np.maximum(square - mean**2, 0) * count / max(count - 1, 1)
        return {
            **{key: self._grid[key] for key in ("x", "qT", "Q", "support")},
            "mean": mean,
            "dispersion": np.sqrt(variance),
            "labels_mean": labels.mean(axis=0),
            "labels_dispersion": labels.std(axis=0, ddof=min(count - 1, 1)),
            "history": self._histories,
        }
