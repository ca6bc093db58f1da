"""Trained replicas, moved on by further points.

A trained replica lies at the minimum of its own cost. To Gauss-Newton order, that cost is therefore
a sum of squares of how far the predictions, the priors' residuals and the parameters have moved
from there. The further points add their χ² to that sum, and the polish finds the new minimum. A
replica moves only as far as those points pull it, so the two ensembles are paired exactly.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.config.training import Penalties, Stage2
from kperp.numerics.library import constant
from kperp.stage2.forward import ForwardMap, Solution
from kperp.stage2.objective import Objective, Task
from kperp.stage2.polish import Polisher
from kperp.theory.theory import Theory


class Updated(NamedTuple):
    """One replica after the update."""

    weights: dict[str, Array]  # of each Model, as results store them
    shifts: Array  # the change of each nuisance
    at_step_limit: bool


class _AboutTheStart(Objective):
    """A task's `centres` are the heads from which the replicas start."""

    def prior_residuals(self, solution: Solution, task: Task) -> dict[str, Tensor]:
        moves = {name: head - task.centres[name] for name, head in solution.heads.items()}
        return {
            name: model.residuals(moves[name][..., None], None, task.slack)[..., 0]
            for name, model in self.forward.models.items()
        }


class _FromTheStart(Polisher):
    def _from_centre(self, start: Tensor, parameters: Tensor, task: Task) -> Tensor:
        return parameters[:, : self._count]


class Updater:
    """Updates one replica at a time, at a theory's points. See `Objective` for the rest."""

    def __init__(self, theory: Theory, basis: Array, settings: Stage2, device: str = "cpu") -> None:
        # The paper's optional penalties are no sums of squares, and would move a replica alone.
        self._forward = ForwardMap(theory, settings.model_copy(update={"penalties": Penalties()}))
        self._objective = _AboutTheStart(self._forward, basis, device)
        self._polisher, self._nuisances = _FromTheStart(self._objective), basis.shape[1]

    @np.errstate(all="ignore")  # a step that overflows is rejected by its cost
    def __call__(
        self,
        stored: Mapping[str, Array],
        parameters: Mapping[str, Mapping[str, float]],
        now: Array,
        target: Array,
    ) -> Updated:
        """Move a replica whose predictions are `now` towards `target`, both in units of the errors.

        The two are equal at the points that it was trained on. `stored` and `parameters` hold what
        results keep of each of its Models.
        """
        forward, models = self._forward, self._forward.models.items()
        resumed = {
            name: model.resumed(stored[name], parameters.get(name, {})) for name, model in models
        }
        weights = constant(forward.joined(resumed)[None])
        start, value = forward(weights), constant(target[None])
        task = Task(
            labels=np.ones_like(value),
            label_weights=np.zeros_like(value),
            value=value,
            factor=constant(np.where(start.kernel == 0, 0, now / start.kernel)),
            anchors=np.zeros((), np.float32),
            centres=start.heads,
            slack=np.zeros((), np.float32),
        )
        end = self._polisher(weights, np.zeros_like(self._objective.basis[:1]), task)
        by_model = forward.split(end.weights[0])
        return Updated(
            {name: model.stored(by_model[name]) for name, model in models},
            np.asarray(end.shifts[0, : self._nuisances], float),
            bool(end.at_step_limit[0]),
        )
