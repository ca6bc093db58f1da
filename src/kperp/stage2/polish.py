"""Levenberg-Marquardt steps on the FiLM gates and the head, which finish what Adam began.

They minimise N·L/λ_CS + |θ − θ_Adam|² / prior_width². Against noisy data the prior holds the
weights near where Adam left them; precise data outweigh it and the fit converges. The matrix
has a row for each polished weight, so the cost is linear in the number of points.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from kperp.arrays import Tensor
from kperp.networks.layers import selection
from kperp.networks.stacked_backend import StackedBackend
from kperp.stage2.marquardt import Expansion, Point, minimise
from kperp.stage2.objective import Objective, Task

# The steps end once the minimum is expected within this share of the cost, or of the number of
# points if that is larger.
_CONVERGED = 1e-4
# Damping is in units of the prior's curvature, and starts in proportion to the cost.
_INITIAL_DAMPING = 0.1
# With no Stage I to start from, errors of 0.1% make a valley too narrow to follow from afar. So
# the errors first get these relative floors (see `Task.eased`), and each fit but the last need only
# be rough.
FLOORS = (0.1, 0.02, 0.004)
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
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._forward = forward = objective.forward
        # Vector gates have too many weights for a dense matrix; their input layer stands in.
        names = ("gates" if forward.settings.gates == "scalar" else "context_0", "head")
        self._layers = [layer for layer in forward.layers if layer.name in names]
        chosen = selection(forward.layers, (*names, "collins_soper"))
        self._count = int(chosen.sum())
        # The form's own parameters come last, and have unit priors.
        self._widths = np.ones(self._count, np.float32)
        self._widths[: self._count - forward.parameters] = forward.settings.prior_width
        self._source = np.where(chosen, np.cumsum(chosen) - 1, self._count)
        self._scale = len(forward.qT) / forward.settings.cross_section_weight
        self._expand = tf.function(self._expansion, jit_compile=True, autograph=False)
        self._judge = tf.function(self._point, jit_compile=True, autograph=False)

    def __call__(
        self, weights: Tensor, shifts: Tensor, task: Task, floors: tuple[float, ...] = ()
    ) -> Polished:
        """Fit with each of the relative `floors` on the errors in turn, and then with none."""
        parameters, steps = tf.pad(shifts, [[0, 0], [self._count, 0]]), 0
        for stage, floor in enumerate((*floors, 0)):
            eased = task.eased(floor)
            end = minimise(
                partial(self._judge, weights, task=eased),
                partial(self._expand, weights, task=eased),
                parameters,
                damping=_RESUMED_DAMPING if stage else _INITIAL_DAMPING,
                tolerance=_ROUGHLY if floor else _CONVERGED,
                least_cost=len(self._forward.qT),
                limit=self._forward.settings.polish_steps,
            )
            parameters, steps = end.best.parameters, steps + end.steps
        return Polished(*self._unpack(weights, parameters), end.best.kernel, steps, ~end.converged)

    def _point(self, weights: Tensor, parameters: Tensor, task: Task) -> Point:
        objective = self._objective
        weights, shifts = self._unpack(weights, parameters)
        solution = self._forward(weights)
        cost = self._scale * objective.total(solution, shifts, task, 1.0)
        cost += tf.reduce_sum(self._from_centre(parameters, task) ** 2, axis=1)
        pulls = objective.pulls(solution.kernel, shifts, task)
        rough = objective.smoothness.residuals(solution.head[..., None], task.centre, task.slack)
        return Point(parameters, cost, tf.concat([pulls, rough[..., 0]], axis=1), solution.kernel)

    def _from_centre(self, parameters: Tensor, task: Task) -> Tensor:
        """How far the polished weights lie from the centre of their prior, in its widths."""
        before = self._count - self._forward.parameters
        return parameters[:, : self._count] - tf.pad(task.own_centre, [[0, 0], [before, 0]])

    def _unpack(self, weights: Tensor, parameters: Tensor) -> tuple[Tensor, Tensor]:
        change = tf.pad(parameters[:, : self._count] * self._widths, [[0, 0], [0, 1]])
        return weights + tf.gather(change, self._source, axis=1), parameters[:, self._count :]

    def head_jacobian(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        """The head (replicas, pairs, nodes) and its derivative by each polished weight."""
        forward = self._forward
        shape = (weights.shape[0], len(forward.pairs), forward.settings.quadrature.network_nodes)
        probes = {layer.name: tf.zeros((*shape, layer.outputs)) for layer in self._layers}
        with tf.GradientTape() as tape:
            tape.watch(probes)
            backend = StackedBackend(forward.layers, weights, probes)
            head = forward.head(backend)
        by_output = tape.gradient(head, probes)
        blocks = []
        for layer in self._layers:
            inputs = backend.inputs[layer.name]
            inputs = tf.concat([inputs, tf.ones_like(inputs[..., :1])], axis=-1)
            outer = inputs[..., None] * by_output[layer.name][..., None, :]
            blocks.append(tf.reshape(outer, (*shape, layer.size)))
        return head, tf.concat(blocks, axis=-1)

    def _expansion(self, weights: Tensor, parameters: Tensor, task: Task) -> Expansion:
        objective, forward = self._objective, self._forward
        weights, shifts = self._unpack(weights, parameters)
        change = self._from_centre(parameters, task)
        head, rows = self.head_jacobian(weights)
        rows *= forward.settings.prior_width
        own = forward.own(weights)
        with tf.GradientTape() as tape:
            tape.watch([head, own, shifts])
            solution = forward.solve(head, own)
            half_cost = self._scale / 2 * objective.total(solution, shifts, task, 1.0)
        by_head, by_own, by_shifts = tape.gradient(half_cost, [head, own, shifts], None, "zero")
        count, size = weights.shape[0], rows.shape[-1]
        by_weights = tf.reshape(by_head, (count, 1, -1)) @ tf.reshape(rows, (count, -1, size))
        gradient = tf.concat([tf.concat([by_weights[:, 0], by_own], 1) + change, by_shifts], axis=1)

        of_weights = forward.kernel_jacobian(head, solution.profile, rows, own)
        of_shifts = solution.kernel[..., None] * objective.basis
        factor = (objective.scale(shifts) * task.factor)[..., None]
        of_points = factor * tf.concat([of_weights, of_shifts], axis=-1)
        others = [0, forward.parameters + shifts.shape[1]]
        of_prior = objective.smoothness.residuals(rows, slack=task.slack)
        hessian = _gram(of_points) + tf.pad(_gram(of_prior), [[0, 0], others, others])
        jacobian = tf.concat([of_points, tf.pad(of_prior, [[0, 0], [0, 0], others])], axis=1)
        return Expansion(gradient, jacobian, hessian)


def _gram(jacobian: Tensor) -> Tensor:
    """JᵀJ. Precise data make it too ill-conditioned for single precision."""
    # Transposed here, since XLA's quick CPU product cannot take a transposed left operand.
    columns = tf.cast(tf.linalg.matrix_transpose(jacobian), tf.float64)
    return tf.matmul(columns, columns, transpose_b=True)
