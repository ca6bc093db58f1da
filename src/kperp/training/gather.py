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
from kperp.analysis.support import Support
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import write_text
from kperp.io.provenance import provenance
from kperp.replicas.source import make_sampler
from kperp.replicas.stored import ReplicaFiles
from kperp.run.layout import FIT, STAGES, SUMMARY
from kperp.run.steps import KEYS, data_hashes
from kperp.stage2.network import NETWORK_VERSION
from kperp.stage2.profile import Kernels
from kperp.theory.chi2 import profile_shifts
from kperp.theory.inputs import Inputs, kinematics, read_inputs

_log = logging.getLogger(__name__)
_HISTORIES_KEPT = 24
_PROGRESS_EVERY = 500


def gather(config: Config) -> dict[str, Any]:
    """Returns the summary."""
    inputs = read_inputs(config)
    files = ReplicaFiles(config, inputs)
    if config.pseudo:
        inputs = _with_pseudo_data(config, inputs)
    described = provenance(config.dump(*KEYS["gather"]), data_hashes(config) | files.hashes)
    stamp = {"stamp": files.stamps["stage2"], "network_version": NETWORK_VERSION}
    with store.creating(config.outdir / FIT, described | stamp, large=True) as file:
        gathering = _Gathering(config, inputs, file)
        set_aside = {}
        for number in range(1, config.replicas + 1):
            stored = [files.read(stage, number) for stage in STAGES]
            if reason := stored[-1].detail:
                set_aside[number] = reason
            else:
                gathering.add(number, *(part.values for part in stored))
            if number % _PROGRESS_EVERY == 0:
                _log.info("gathered %d of %d replicas", number, config.replicas)
        if len(set_aside) == config.replicas:
            raise KperpError(f"every replica of {config.outdir} was set aside: {set_aside[1]}")
        summary = described | gathering.finish(set_aside)
        text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
        store.put(file, {"summary": text})
        inputs.without_folders().to_group(file.create_group("inputs"))
    write_text(config.outdir / SUMMARY, text + "\n")
    return summary


def _with_pseudo_data(config: Config, inputs: Inputs) -> Inputs:
    """Pseudo-data exist at the fitted points alone; of several experiments this is the first."""
    central = make_sampler(config, inputs).replica(0)
    points = inputs.fitted_points.assign(value=central.value, sigma=central.sigma)
    return replace(inputs, points=points, factors=inputs.factors[:, inputs.fitted], warnings=[])


class _Gathering:
    """Keeps what the bands need of each replica; the weights go straight to the file."""

    def __init__(self, config: Config, inputs: Inputs, file: h5py.File) -> None:
        self._config, self._inputs, self._file = config, inputs, file
        self._support = Support(inputs.fitted_points, config.cuts.qT_over_Q)
        self._kernels = Kernels(config.stage2, *kinematics(inputs.points))
        self._dataset = inputs.points["dataset"].factorize()[0]
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._histories: dict[str, Array] = {}
        self._grid: dict[str, Array] = {}
        self._sums: Array = np.zeros(())

    def add(
        self, number: int, kernel: dict[str, Any], grid: dict[str, Any], fit: dict[str, Any]
    ) -> None:
        self._append_weights(fit["weights"])
        self._grid = grid
        self._sums = self._sums + grid["kernel"].astype(float) ** np.reshape(
            [1, 2], (2, 1, 1, 1, 1)
        )
        if len(self._histories) < _HISTORIES_KEPT:
            self._histories[f"{number:04d}"] = kernel["history"]
        at_points = self._kernels(fit["weights"])
        shifted = at_points * np.exp(self._inputs.training_basis @ fit["shifts"])
        drawn = kernel["normalisations"][self._dataset]
        row = {
            "number": number,
            **{key: kernel[key] for key in ("member", "normalisations", "redrawn", "epochs")},
            **{
                key: fit[key] for key in ("shifts", "chi2", "history", "polish_steps", "resolution")
            },
            "validation_loss": kernel["history"][:, 1].min(),
            "labels": grid["labels"],
            "kernel": at_points,
            "cross_section": self._inputs.factors[kernel["member"]] * shifted / drawn,
        }
        for key, value in row.items():
            self._rows[key].append(value)

    def _append_weights(self, weights: Array) -> None:
        if not self._rows:
            size = len(weights)
            self._weights = self._file.create_dataset(
                "replicas/weights",
                (0, size),
                "f4",
                maxshape=(None, size),
                chunks=(1, size),
                fletcher32=True,
            )
        self._weights.resize(len(self._weights) + 1, axis=0)
        self._weights[-1] = weights

    def finish(self, set_aside: dict[int, str]) -> dict[str, Any]:
        replicas = {key: np.array(self._rows.pop(key)) for key in list(self._rows)}
        pdfs = self._inputs.fitted_pdfs(replicas["member"], replicas["shifts"])
        replicas["pdf_shifts"] = pdfs.shifts
        ensemble = Ensemble(self._config.stage2, self._weights, pdfs, np.float32)
        bands = grid_bands(ensemble, self._support, self._config)
        bands["kernel"] = band(replicas["kernel"])._asdict()
        points, kernel = self._inputs.points, bands["kernel"]["mean"]
        theory = self._inputs.factors[0] * kernel
        value, sigma = points["value"].to_numpy(), points["sigma"].to_numpy()
        fit = profile_shifts(
            value, sigma, theory, self._inputs.nuisances.basis, self._inputs.fitted
        )
        spread = band(replicas["cross_section"])
        predictions = {
            "unshifted": theory,
            "prediction": theory * fit.scale,
            "low": spread.low,
            "high": spread.high,
            "pull": fit.pulls,
        }
        stage1 = self._stage1(replicas.pop("labels"))
        store.put(
            self._file,
            {"replicas": replicas, "bands": bands, "predictions": predictions, "stage1": stage1},
        )
        return summarise(self._config, self._inputs, fit, replicas, bands, set_aside)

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
