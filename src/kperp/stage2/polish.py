"""Levenberg-Marquardt steps on each Model's polished weights, which finish what Adam began.

They minimise N·L/λ_CS + |θ − θ₀|² / width². For a network θ₀ is where Adam left the weights:
against noisy data the prior holds them near there, while precise data outweigh it and the fit
converges. The matrix has a row for each polished weight, so the cost is linear in the points.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from kperp.arrays import Tensor
from kperp.stage2.marquardt import Expansion, Point, Progress, minimise
from kperp.stage2.objective import Objective, Task

# The steps end once the minimum is expected within this share of the cost, or of the number of
# points if that is larger.
_CONVERGED = 1e-4
# Damping is in units of the prior's curvature, and starts in proportion to the cost.
_INITIAL_DAMPING = 0.1
# A fit with a floor on the errors need only be rough.
_ROUGHLY = 1e-2
_RESUMED_DAMPING = 3e-3


class Polished(NamedTuple):
    """Each part has a row for each replica."""

    weights: Tensor
    shifts: Tensor
    kernel: Tensor
    steps: Tensor
    at_step_limit: Tensor  # whether the last fit, which has no floor, ran out of steps


class Polisher:
    """Its parameters are the changes of the polished weights, in prior widths, and then η."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._forward = forward = objective.forward
        models = forward.models.values()
        chosen = np.concatenate([model.polished for model in models])
        self._count = int(chosen.sum())
        widths = [np.full(model.polished.sum(), model.prior_width) for model in models]
        self._widths = np.concatenate(widths).astype(np.float32)
        # Each weight's position among the parameters; one more stands for all that stay fixed.
        self._source = np.where(chosen, np.cumsum(chosen) - 1, self._count)
        self._scale = len(forward.qT) / forward.settings.cross_section_weight
        self._expand = tf.function(self._expansion, jit_compile=forward.compiles, autograph=False)
        self._judge = tf.function(self._point, jit_compile=forward.compiles, autograph=False)
        self._fit = tf.function(self._minimum, autograph=False)

    def __call__(
        self, weights: Tensor, shifts: Tensor, task: Task, floors: tuple[float, ...] = ()
    ) -> Polished:
        """Fit with each of the relative `floors` on the errors in turn, and then with none."""
        parameters, steps = tf.pad(shifts, [[0, 0], [self._count, 0]]), 0
        for stage, floor in enumerate((*floors, 0)):
            damping = _RESUMED_DAMPING if stage else _INITIAL_DAMPING
            tolerance = _ROUGHLY if floor else _CONVERGED
            eased = self._objective.eased(task, floor)
            # The numbers are tensors, so that one trace of the loop serves every floor.
            end = self._fit(weights, parameters, eased, *map(tf.constant, (damping, tolerance)))
            parameters, steps = end.best.parameters, steps + end.steps
        return Polished(*self._unpack(weights, parameters), end.best.kernel, steps, ~end.converged)

    def _minimum(
        self, start: Tensor, parameters: Tensor, task: Task, damping: Tensor, tolerance: Tensor
    ) -> Progress:
        return minimise(
            partial(self._judge, start, task=task),
            partial(self._expand, start, task=task),
            parameters,
            damping=damping,
            tolerance=tolerance,
            least_cost=len(self._forward.qT),
            limit=self._forward.settings.polish_steps,
        )

    def _point(self, start: Tensor, parameters: Tensor, task: Task) -> Point:
        objective = self._objective
        weights, shifts = self._unpack(start, parameters)
        solution = self._forward(weights)
        cost = self._scale * objective.total(solution, shifts, task, 1.0)
        cost += tf.reduce_sum(self._from_centre(start, parameters, task) ** 2, axis=1)
        pulls = objective.pulls(solution.kernel, shifts, task)
        residuals = tf.concat([pulls, objective.prior_residuals(solution, task)], axis=1)
        return Point(parameters, cost, residuals, solution.kernel)

    def _from_centre(self, start: Tensor, parameters: Tensor, task: Task) -> Tensor:
        """How far the polished weights lie from the centre of their prior, in its widths."""
        offsets = [
            self._forward.models[name].offset(weights, task.centres[name])
            for name, weights in self._forward.split(start).items()
        ]
        return parameters[:, : self._count] + tf.concat(offsets, axis=1)

    def _unpack(self, start: Tensor, parameters: Tensor) -> tuple[Tensor, Tensor]:
        """All weights, and η."""
        change = tf.pad(parameters[:, : self._count] * self._widths, [[0, 0], [0, 1]])
        return start + tf.gather(change, self._source, axis=1), parameters[:, self._count :]

    def _expansion(self, start: Tensor, parameters: Tensor, task: Task) -> Expansion:
        objective, forward = self._objective, self._forward
        weights, shifts = self._unpack(start, parameters)
        heads, of_heads = {}, {}
        for name, of_model in forward.split(weights).items():
            heads[name], by_weight = forward.models[name].head_jacobian(of_model)
            of_heads[name] = by_weight * forward.models[name].prior_width

        with tf.GradientTape() as tape:
            tape.watch([heads, shifts])
            solution = forward.solve(heads)
            # The gradient stops at the kernel, whose Jacobian is needed anyway and takes it on.
            with tape.stop_recording():
                kernel = tf.identity(solution.kernel)
            tape.watch(kernel)
            total = objective.total(solution._replace(kernel=kernel), shifts, task, 1.0)
            half_cost = self._scale / 2 * total
        by_heads, by_kernel, by_shifts = tape.gradient(
            half_cost, [heads, kernel, shifts], None, "zero"
        )
        of_weights = forward.kernel_jacobian(solution, of_heads)
        by_weights = tf.concat([_chained(by_heads[name], of_heads[name]) for name in heads], axis=1)
        by_weights += _chained(by_kernel, of_weights) + self._from_centre(start, parameters, task)
        gradient = tf.concat([by_weights, by_shifts], axis=1)

        of_shifts = solution.kernel[..., None] * objective.basis
        factor = (objective.scale(shifts) * task.factor)[..., None]
        jacobians = [factor * tf.concat([of_weights, of_shifts], axis=-1)]
        hessian, before = _gram(jacobians[0]), 0
        for name, model in forward.models.items():
            of_prior = model.residuals(of_heads[name], None, task.slack)
            # A Model's prior depends on its own weights alone, which are one block of the matrix.
            others = [before, parameters.shape[1] - before - of_prior.shape[-1]]
            before += of_prior.shape[-1]
            if of_prior.shape[1]:
                hessian += tf.pad(_gram(of_prior), [[0, 0], others, others])
                jacobians.append(tf.pad(of_prior, [[0, 0], [0, 0], others]))
        return Expansion(gradient, tf.concat(jacobians, axis=1), hessian)


def _chained(by_link: Tensor, of_link: Tensor) -> Tensor:
    """The gradient (replicas, θ), from that by a link of the chain and ∂link/∂θ."""
    count, size = of_link.shape[0], of_link.shape[-1]
    return (tf.reshape(by_link, (count, 1, -1)) @ tf.reshape(of_link, (count, -1, size)))[:, 0]


def _gram(jacobian: Tensor) -> Tensor:
    """JᵀJ. Precise data make it too ill-conditioned for single precision."""
    # Transposed here, since XLA's quick CPU product cannot take a transposed left operand.
    columns = tf.cast(tf.linalg.matrix_transpose(jacobian), tf.float64)
    return tf.matmul(columns, columns, transpose_b=True)
