"""Levenberg-Marquardt steps on the FiLM gates and the head, which finish what Adam began.

They minimise N·L/λ_CS + |θ − θ_Adam|² / prior_width². Against noisy data the prior holds the
weights near where Adam left them; precise data outweigh it and the fit converges. The matrix
has a row for each polished weight, so the cost is linear in the number of points.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from kperp.arrays import Tensor
from kperp.networks.layers import selection
from kperp.networks.stacked_backend import StackedBackend
from kperp.stage2.objective import Objective, Task

# The steps end once an accepted one gains less than this in χ², or this fraction of it.
_ABSOLUTE_GAIN = 0.1
_RELATIVE_GAIN = 1e-3
_INITIAL_DAMPING = 1e-4
_HOPELESS_DAMPING = 1e3


class _State(NamedTuple):
    parameters: Tensor  # the change of the polished weights in prior widths, then η
    cost: Tensor
    damping: Tensor
    active: Tensor
    steps: Tensor


class Polisher:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._forward = forward = objective.forward
        # Vector gates have too many weights for a dense matrix; their input layer stands in.
        names = ("gates" if forward.settings.gates == "scalar" else "context_0", "head")
        self._layers = [layer for layer in forward.layers if layer.name in names]
        chosen = selection(forward.layers, names)
        self._count = int(chosen.sum())
        self._source = np.where(chosen, np.cumsum(chosen) - 1, self._count)
        self._scale = len(forward.qT) / forward.settings.cross_section_weight

    def __call__(self, weights: Tensor, shifts: Tensor, task: Task) -> tuple[Tensor, ...]:
        """The polished weights and shifts, and the number of steps that each replica took."""

        def step(index: Tensor, state: _State) -> tuple[Tensor, _State]:
            trial = state.parameters - self._newton_step(weights, state, task)
            cost = self._cost(weights, trial, task)
            accepted = state.active & (cost < state.cost)
            small = state.cost - cost < tf.maximum(_ABSOLUTE_GAIN, _RELATIVE_GAIN * cost)
            # A small gain under heavy damping says nothing about convergence.
            converged = accepted & small & (state.damping < _INITIAL_DAMPING / 50)
            damping = state.damping * tf.where(accepted, 0.2, 4.0)
            return index + 1, _State(
                parameters=tf.where(accepted[:, None], trial, state.parameters),
                cost=tf.where(accepted, cost, state.cost),
                damping=damping,
                active=state.active & ~converged & (damping < _HOPELESS_DAMPING),
                steps=state.steps + tf.cast(state.active, tf.int32),
            )

        count = weights.shape[0]
        start = tf.concat([tf.zeros((count, self._count)), shifts], axis=1)
        cost = self._cost(weights, start, task)
        damping = tf.fill([count], _INITIAL_DAMPING)
        limit = self._forward.settings.polish_steps
        _, state = tf.while_loop(
            lambda index, state: (index < limit) & tf.reduce_any(state.active),
            step,
            (0, _State(start, cost, damping, tf.math.is_finite(cost), tf.zeros(count, tf.int32))),
        )
        return *self._unpack(weights, state.parameters), state.steps

    def _unpack(self, weights: Tensor, parameters: Tensor) -> tuple[Tensor, Tensor]:
        change = tf.pad(parameters[:, : self._count], [[0, 0], [0, 1]])
        change = self._forward.settings.prior_width * tf.gather(change, self._source, axis=1)
        return weights + change, parameters[:, self._count :]

    def _cost(self, weights: Tensor, parameters: Tensor, task: Task) -> Tensor:
        weights, shifts = self._unpack(weights, parameters)
        loss = self._objective.total(self._forward(weights), shifts, task, 1.0)
        return self._scale * loss + tf.reduce_sum(tf.square(parameters[:, : self._count]), axis=1)

    def head_jacobian(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        """The head (replicas, pairs, nodes) and its derivative by each polished weight."""
        forward = self._forward
        shape = (weights.shape[0], 2 * forward.panels, forward.settings.quadrature.network_nodes)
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

    def _newton_step(self, weights: Tensor, state: _State, task: Task) -> Tensor:
        objective, forward = self._objective, self._forward
        weights, shifts = self._unpack(weights, state.parameters)
        head, rows = self.head_jacobian(weights)
        rows *= forward.settings.prior_width
        with tf.GradientTape() as tape:
            tape.watch([head, shifts])
            solution = forward.solve(head)
            half_cost = self._scale / 2 * objective.total(solution, shifts, task, 1.0)
        by_head, by_shifts = tape.gradient(half_cost, [head, shifts])
        by_weights = tf.reduce_sum(by_head[..., None] * rows, axis=(1, 2))
        gradient = tf.concat([by_weights + state.parameters[:, : self._count], by_shifts], axis=1)

        of_weights = forward.kernel_jacobian(head, solution.profile, rows)
        of_shifts = solution.kernel[..., None] * objective.basis
        factor = (objective.scale(shifts) * task.factor)[..., None]
        # Precise data make the matrix too ill-conditioned for single precision.
        jacobian = tf.cast(factor * tf.concat([of_weights, of_shifts], axis=-1), tf.float64)
        hessian = tf.matmul(jacobian, jacobian, transpose_a=True)
        diagonal = tf.linalg.diag_part(hessian)
        ridge = 1 + tf.cast(state.damping, tf.float64) * tf.reduce_sum(diagonal, axis=1)
        factorised = tf.linalg.cholesky(tf.linalg.set_diag(hessian, diagonal + ridge[:, None]))
        step = tf.linalg.cholesky_solve(factorised, tf.cast(gradient, tf.float64)[..., None])
        return tf.cast(step[..., 0], tf.float32)
