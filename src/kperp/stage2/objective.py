"""The Stage-II loss L = L_S + λ_CS (χ² + priors)/N + penalties, and its nuisances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.models.trainable.base import constant
from kperp.replicas.draws import Replica
from kperp.stage2.forward import ForwardMap, Solution
from kperp.stage2.penalties import PenaltyTerms, anchors

# Keeps a Gauss-Newton step in η from overshooting through the exponential.
_LARGEST_LOG_STEP = 0.5
_SLACK_PER_FLOOR = 2.0


class Task(NamedTuple):
    """What a stack of replicas is fitted to; cross-sections are in units of their errors."""

    labels: Tensor
    label_weights: Tensor
    value: Tensor
    factor: Tensor
    anchors: Tensor
    centres: dict[str, Tensor]  # of each Model's prior
    slack: Tensor  # of the priors on the heads; one number for the whole stack


class Objective:
    """The loss of a stack of replicas, and the nuisances η that minimise it.

    `basis` is B of shape (points, nuisances): predictions are multiplied by exp(Bη).
    """

    def __init__(self, forward: ForwardMap, basis: Array) -> None:
        self.forward = forward
        self._penalties = PenaltyTerms(forward)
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
            targets = np.zeros((len(replicas), 1, 4))
        else:
            equal = self.forward.settings.label_weights == "equal"
            weights = np.ones_like(factor) if equal else factor**2
            weights /= weights.sum(axis=1, keepdims=True)
            targets = np.array([anchors(self.forward, of_replica) for of_replica in labels])
        task = Task(labels, weights, value, factor, targets, centres, np.zeros(()))
        return Task(*tf.nest.map_structure(constant, task))

    def eased(self, task: Task, floor: float) -> Task:
        """The task with this relative error added to each point's, and the priors relaxed.

        Far from the minimum, the stiff directions of the smoothness prior make the cost so rugged
        that rounding errors decide in which local minimum a replica ends.
        """
        if not floor:
            return task
        weight, models = tf.math.rsqrt(1 + tf.square(floor * task.value)), self.forward.models
        return task._replace(
            value=weight * task.value,
            factor=weight * task.factor,
            centres={name: models[name].rough_centre(at) for name, at in task.centres.items()},
            slack=constant(np.array(_SLACK_PER_FLOOR * floor)),
        )

    def scale(self, shifts: Tensor) -> Tensor:
        """exp(Bη), of shape (replicas, points)."""
        return tf.exp(tf.reduce_sum(shifts[:, None] * self.basis, axis=-1))

    def prior_residuals(self, solution: Solution, task: Task) -> Tensor:
        """The residuals of the priors on all heads, of shape (replicas, residuals)."""
        residuals = [
            model.residuals(solution.heads[name][..., None], task.centres[name], task.slack)
            for name, model in self.forward.models.items()
        ]
        return tf.concat(residuals, axis=1)[..., 0]

    def pulls(self, kernel: Tensor, shifts: Tensor, task: Task) -> Tensor:
        """(prediction − value) / error, of shape (replicas, points)."""
        return kernel * self.scale(shifts) * task.factor - task.value

    def chi2(self, kernel: Tensor, shifts: Tensor, task: Task) -> Tensor:
        """Each replica's χ², with the penalty |η|² for its nuisances."""
        pulls = self.pulls(kernel, shifts, task)
        return tf.reduce_sum(tf.square(pulls), axis=1) + tf.reduce_sum(tf.square(shifts), axis=1)

    def label_loss(self, kernel: Tensor, shifts: Tensor, task: Task) -> Tensor:
        """L_S, the weighted mean square miss of each replica's Stage-I labels."""
        # Labels carry the replica's normalisation and PDF member, so the shifts apply here too.
        shifted = kernel * self.scale(shifts)
        if self.forward.settings.label_loss == "log_mse":
            miss = tf.math.log(tf.maximum(shifted, 1e-7) / tf.maximum(task.labels, 1e-7))
        else:
            miss = shifted - task.labels
        return tf.reduce_sum(task.label_weights * tf.square(miss), axis=1)

    def total(self, solution: Solution, shifts: Tensor, task: Task, finetune: Tensor) -> Tensor:
        """The loss of each replica; `finetune` is 0 for the labels alone and 1 for all terms."""
        weight = self.forward.settings.cross_section_weight / self.basis.shape[0]
        penalties = self._penalties(
            solution, task.anchors, lambda kernel: self.label_loss(kernel, shifts, task)
        )
        prior = tf.reduce_sum(self.prior_residuals(solution, task) ** 2, axis=1)
        rest = weight * (self.chi2(solution.kernel, shifts, task) + prior) + penalties
        return self.label_loss(solution.kernel, shifts, task) + finetune * rest

    def better_shifts(self, kernel: Tensor, shifts: Tensor, task: Task) -> Tensor:
        """One Gauss-Newton step towards the η that minimises χ² at a fixed kernel."""
        if not self.profiled:
            return shifts
        prediction = kernel * self.scale(shifts) * task.factor
        jacobian = tf.cast(prediction[..., None] * self.basis, tf.float64)
        pulls = tf.cast(task.value - prediction, tf.float64)[..., None]
        count, size = shifts.shape
        identity = tf.eye(size, batch_shape=[count], dtype=tf.float64)
        prior = tf.concat([identity, -tf.cast(shifts, tf.float64)[..., None]], axis=-1)
        data = tf.matmul(jacobian, tf.concat([jacobian, pulls], axis=-1), transpose_a=True)
        step = tf.cast(_eliminate(data + prior), tf.float32)
        largest = tf.reduce_max(tf.abs(self.basis @ step), axis=1)
        return shifts + step[..., 0] / tf.maximum(1.0, largest / _LARGEST_LOG_STEP)


def _eliminate(augmented: Tensor) -> Tensor:
    """Solve small positive-definite systems [A | b] by Gauss-Jordan elimination.

    XLA takes seconds to compile `tf.linalg.solve` or a Cholesky factorisation; this takes none.
    """
    size = augmented.shape[1]

    def clear_column(index: Tensor, matrix: Tensor) -> tuple[Tensor, Tensor]:
        column = tf.gather(matrix, index, axis=2)[..., None]
        row = (tf.gather(matrix, index, axis=1) / tf.gather(column, index, axis=1))[:, None]
        is_pivot = (tf.range(size) == index)[:, None]
        return index + 1, tf.where(is_pivot, row, matrix - column * row)

    return tf.while_loop(lambda index, _: index < size, clear_column, (0, augmented))[1][..., -1:]
