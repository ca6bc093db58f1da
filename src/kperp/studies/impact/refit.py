"""Each replica of a fit, moved on by its own draw of the planned measurement."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.fit import Fit
from kperp.arrays import Array, stacked
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.models.choice import untrusted_code
from kperp.replicas.draws import Sampler
from kperp.stage2.update import Updater
from kperp.studies.impact.planned import Planned, requested_fit
from kperp.studies.impact.request import Request
from kperp.theory.distribution import PDF
from kperp.theory.measurements import OF_THEORY, Measurements
from kperp.training.runtime import start_training

_log = logging.getLogger(__name__)
# Added to the fit's seed, so that the planned points share no random numbers with the fitted ones.
_OTHER_SEED = 2**40


def check_model(fit: Fit, config: Config) -> None:
    """A stored fit never brings in code, so the user's own settings must name its Model."""
    if model := untrusted_code(fit.stage2, config.stage2):
        raise KperpError(
            f"{fit.path} was fitted with the Model {model}, which a refit must run; "
            "name it as `stage2.model` in config.yaml, or in a --configfile"
        )


def refit_batch(request: Request, first: int, last: int, config: Config, threads: int) -> None:
    """Refit the replicas `first` to `last`, counted from 1. `config` chooses the device."""
    fit = requested_fit(request)
    check_model(fit, config)
    planned = Planned.read(request, fit)
    device = start_training(config, threads)
    update = Updater(planned.inputs.theory, planned.inputs.training_basis, fit.stage2, device)
    values = refitted(fit, planned, update, np.arange(first - 1, last))
    with store.creating(request.batch_file(first, last), request.described()) as file:
        store.put(file, values)


def refitted(fit: Fit, planned: Planned, update: Updater, rows: Array) -> dict[str, Any]:
    """The `weights` of each Model and the `shifts` of each collinear set, for these replicas."""
    inputs, updates = planned.inputs, []
    fitted = fit.points[fit.inputs.fitted]
    settled, sampler = (fitted["prediction"] / fitted["sigma"]).to_numpy(), _sampler(fit, planned)
    for row in rows:
        drawn = sampler.replica(int(fit.replicas["number"][row]))
        # The Models and the nuisances only multiply a prediction, and cannot change its sign.
        weight = (planned.predictions[row] > 0) / drawn.sigma
        now, target = (
            np.r_[settled, weight * of] for of in (planned.predictions[row], drawn.value)
        )
        parameters = {
            model: {name: float(values[row]) for name, values in named.items()}
            for model, named in fit.parameters_by_model.items()
        }
        stored = {name: weights[row] for name, weights in fit.weights.items()}
        updates.append(update(stored, parameters, now, target)._asdict())
        _log.info("[%d/%d] refitted replica %d", len(updates), len(rows), drawn.number)
    result, before = stacked(updates), fit.part(rows)
    moved = Ensemble(
        fit.config, fit.theory, result["weights"], before.shifted, before.nuisances, np.float32
    )
    of_sets = result["shifts"][:, len(inputs.measurements.names) :]
    shifted = inputs.collinear_nuisances.carried_further(moved, of_sets)
    return result | {"shifts": {name: members.shifts for name, members in shifted.items()}}


def read_batches(request: Request, paths: Sequence[Path]) -> list[dict[str, Any]]:
    """What `refit_batch` wrote to these files."""
    batches = []
    for path in paths:
        with store.opened(request.require(path)) as file:
            batches.append(store.get(file))
    return batches


def ensemble_after(fit: Fit, batches: Sequence[dict[str, Any]]) -> Ensemble:
    """The refitted replicas, in the order of the fit's own."""

    def joined(group: str, name: str) -> Array:
        return np.concatenate([batch[group][name] for batch in batches])

    weights = {name: joined("weights", name) for name in fit.weights}
    shifted = {name: replace(of, shifts=joined("shifts", name)) for name, of in fit.shifted.items()}
    return Ensemble(fit.config, fit.theory, weights, shifted)


def _sampler(fit: Fit, planned: Planned) -> Sampler:
    """Draws the planned points. The replicas already spread with the nuisances of the theory."""
    points = planned.inputs.points[planned.is_planned]
    measured = Measurements.of(points.drop(columns=points.filter(regex=f"^{OF_THEORY}").columns))
    no_members = {PDF: np.ones((1, len(points)))}
    return Sampler(measured, no_members, fit.config.seed + _OTHER_SEED, fit.config.sampling)
