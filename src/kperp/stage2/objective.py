"""The Stage-II loss L = L_S + λ_CS (χ² + priors)/N + penalties, and its nuisances."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.numerics.engine import engine_for
from kperp.numerics.library import constant, library_of, single, squared_norm
from kperp.replicas.draws import Replica
from kperp.stage2.forward import ForwardMap, Solution

if TYPE_CHECKING:
    from kperp.stage2.penalties import PenaltyTerms

# Keeps a Gauss-Newton step in η from overshooting through the exponential.
_LARGEST_LOG_STEP = 0.5
_SLACK_PER_FLOOR = 2.0
_SMALLEST_LABEL = np.float32(1e-7)


class Task(NamedTuple):
    """What a stack of replicas is fitted to; cross-sections are in units of their errors."""

    labels: Tensor
    label_weights: Tensor
    value: Tensor
    factor: Tensor
    anchors: Tensor
    centres: dict[str, Tensor]  # of each Model's prior
    slack: Tensor  # of the priors on the heads; one number for the whole stack


class Slopes(NamedTuple):
    """The derivatives of each replica's loss."""

    by_kernel: Tensor
    by_shifts: Tensor
    by_heads: dict[str, Tensor]  # at a fixed kernel


class Objective:
    """The loss of a stack of replicas, and the nuisances η that minimise it.

    `basis` is B of shape (points, nuisances): predictions are multiplied by exp(Bη). `device` is
    "cpu" or "gpu".
    """

    def __init__(self, forward: ForwardMap, basis: Array, device: str = "cpu") -> None:
        self.forward, self.engine = forward, engine_for(device if forward.compiles else "cpu")
        self._weight = forward.settings.cross_section_weight / len(basis)
        self._penalties: PenaltyTerms | None = None
        if any(weight for _, weight in forward.settings.penalties):
            from kperp.stage2 import penalties

            self._penalties = penalties.PenaltyTerms(forward, self.label_loss)
        self.profiled = basis.shape[1] > 0
        # One idle parameter stands in for none, so that no tensor is empty.
        self.basis = constant(basis if self.profiled else np.zeros((len(basis), 1)))

    def task(self, replicas: Sequence[Replica], labels: Array | None) -> Task:
        """What these replicas are fitted to. Without `labels`, the measurements alone count."""
        factor = np.array([replica.factor / replica.sigma for replica in replicas])
        value = np.array([replica.value / replica.sigma for replica in replicas])
        centres = {
            name: np.array(
                [model.draw_centre(r.rng("prior", name), r.fluctuated) for r in replicas]
            )
            for name, model in self.forward.models.items()
        }
        if labels is None:
            labels, weights = np.ones_like(value), np.zeros_like(value)
        else:
            equal = self.forward.settings.label_weights == "equal"
            weights = np.ones_like(factor) if equal else factor**2
            weights /= weights.sum(axis=1, keepdims=True)
        anchors = self._penalties.anchors(labels) if self._penalties else np.zeros(())
        return Task(
            labels=constant(labels),
            label_weights=constant(weights),
            value=constant(value),
            factor=constant(factor),
            anchors=constant(anchors),
            centres={name: constant(centre) for name, centre in centres.items()},
            slack=constant(np.zeros(())),
        )

    def eased(self, task: Task, floor: float) -> Task:
        """The task with this relative error added to each point's, and the priors relaxed.

        Far from the minimum, the stiff directions of the smoothness prior make the cost so rugged
        that rounding errors decide in which local minimum a replica ends.
        """
        if not floor:
            return task
        weight, models = 1 / np.hypot(1, floor * task.value), self.forward.models
        return task._replace(
            value=weight * task.value,
            factor=weight * task.factor,
            centres={name: models[name].rough_centre(at) for name, at in task.centres.items()},
            slack=constant(np.array(_SLACK_PER_FLOOR * floor)),
        )

    def scale(self, shifts: Tensor) -> Tensor:
        """exp(Bη), of shape (replicas, points)."""
        # A product for each replica, whose rounding does not depend on the size of the stack.
        return library_of(shifts).exp((self.basis @ shifts[..., None])[..., 0])

    def prior_residuals(self, solution: Solution, task: Task) -> dict[str, Tensor]:
        """The residuals of the prior on each Model's head, of shape (replicas, residuals)."""
        heads, centres = solution.heads, task.centres
        return {
            name: model.residuals(heads[name][..., None], centres[name], task.slack)[..., 0]
            for name, model in self.forward.models.items()
        }

    def pulls(self, kernel: Tensor, shifts: Tensor, task: Task) -> Tensor:
        """(prediction − value) / error, of shape (replicas, points)."""
        return kernel * self.scale(shifts) * task.factor - task.value

    def chi2(self, kernel: Tensor, shifts: Tensor, task: Task) -> Tensor:
        """Each replica's χ², with the penalty |η|² for its nuisances."""
        return squared_norm(self.pulls(kernel, shifts, task)) + squared_norm(shifts)

    def label_loss(self, kernel: Tensor, shifts: Tensor, task: Task) -> Tensor:
        """L_S, the weighted mean square miss of each replica's Stage-I labels."""
        # Labels carry the replica's normalisation and PDF member, so the shifts apply here too.
        miss, _ = self._label_miss(kernel * self.scale(shifts), task)
        return library_of(miss).sum(task.label_weights * miss * miss, axis=1)

    def total(self, solution: Solution, shifts: Tensor, task: Task) -> Tensor:
        """The loss of each replica."""
        prior = sum(map(squared_norm, self.prior_residuals(solution, task).values()))
        total = self.label_loss(solution.kernel, shifts, task)
        total += self._weight * (self.chi2(solution.kernel, shifts, task) + prior)
        return total + self._penalties(solution, shifts, task)[0] if self._penalties else total

    def slopes(self, solution: Solution, shifts: Tensor, task: Task, finetune: Tensor) -> Slopes:
        """The derivatives of `total` if `finetune` is 1, and of `label_loss` if it is 0."""
        scale, weight = self.scale(shifts), 2 * self._weight * finetune
        shifted = solution.kernel * scale
        miss, slope = self._label_miss(shifted, task)
        by_shifted = 2 * task.label_weights * miss * slope
        by_shifted += weight * (shifted * task.factor - task.value) * task.factor
        by_shifts = ((by_shifted * shifted)[:, None] @ self.basis)[:, 0] + weight * shifts
        heads, residuals = solution.heads, self.prior_residuals(solution, task)
        by_heads = {
            name: model.residuals_gradient(heads[name], weight * residuals[name], task.slack)
            for name, model in self.forward.models.items()
        }
        if self._penalties:
            for name, by_head in self._penalties(solution, shifts, task)[1].items():
                by_heads[name] += finetune * by_head
        return Slopes(by_shifted * scale, by_shifts, by_heads)

    def better_shifts(self, kernel: Tensor, shifts: Tensor, task: Task) -> Tensor:
        """One Gauss-Newton step towards the η that minimises χ² at a fixed kernel."""
        if not self.profiled:
            return shifts
        xp, prediction = library_of(kernel), kernel * self.scale(shifts) * task.factor
        columns = prediction[:, None] * self.basis.T
        downhill = (columns @ (task.value - prediction)[..., None])[..., 0] - shifts
        step = self.engine.solver(self.engine.gram(columns), xp.ones_like(shifts[:, 0]))(downhill)
        largest = xp.max(xp.abs(self.basis @ step[..., None]), axis=1)
        return shifts + step / xp.maximum(largest / _LARGEST_LOG_STEP, np.float32(1))

    def _label_miss(self, shifted: Tensor, task: Task) -> tuple[Tensor, Tensor]:
        """How far the shifted kernels miss the labels, and the derivative of that by them."""
        if self.forward.settings.label_loss != "log_mse":
            return shifted - task.labels, 1.0
        xp = library_of(shifted)
        floored = xp.maximum(shifted, _SMALLEST_LABEL)
        miss = xp.log(floored / xp.maximum(task.labels, _SMALLEST_LABEL))
        return miss, single(shifted > _SMALLEST_LABEL) / floored
