"""Levenberg-Marquardt steps on the FiLM gates and the head, which finish what Adam began.

They minimise N·L/λ_CS + |θ − θ_Adam|² / prior_width². Against noisy data the prior holds the
weights near where Adam left them; precise data outweigh it and the fit converges. The matrix
has a row for each polished weight, so the cost is linear in the number of points.
"""

from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from kperp.arrays import Tensor
from kperp.networks.layers import selection
from kperp.networks.stacked_backend import StackedBackend
from kperp.stage2.objective import Objective, Task

# The steps end once one gains less than this share of the cost, or of the number of points.
_CONVERGED = 2e-3
# Damping is in units of the prior's curvature, and starts in proportion to the cost.
_INITIAL_DAMPING = 0.1
_HOPELESS_DAMPING = 1e12
# Precise data need more than `polish_steps`. They get up to `_OVERTIME` times as many, for as
# long as each `_WINDOW` steps gain `_QUICK` of the cost.
_OVERTIME = 10
_WINDOW = 10
_QUICK = 0.03
# With no Stage I to start from, errors of 0.1% make a valley too narrow to follow from afar. So
# the errors first get these relative floors, and each fit but the last need only be rough.
FLOORS = (0.1, 0.02, 0.004)
_ROUGHLY = 2e-2
_RESUMED_DAMPING = 3e-3


class _Expansion(NamedTuple):
    """The cost to second order at `parameters`."""

    parameters: Tensor  # the change of the polished weights in prior widths, then η
    cost: Tensor
    gradient: Tensor  # of half the cost
    hessian: Tensor  # of half the χ² and the smoothness term, in the Gauss-Newton approximation
    kernel: Tensor


class _Progress(NamedTuple):
    best: _Expansion
    damping: Tensor
    active: Tensor
    steps: Tensor
    window_cost: Tensor  # at the end of the last window
    quick: Tensor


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
        self._judge = tf.function(self._cost, jit_compile=True, autograph=False)

    def __call__(
        self, weights: Tensor, shifts: Tensor, task: Task, floors: tuple[float, ...] = ()
    ) -> tuple[Tensor, ...]:
        """The polished weights, shifts and kernel, and the number of steps of each replica."""
        parameters, steps = tf.pad(shifts, [[0, 0], [self._count, 0]]), 0
        for stage, floor in enumerate((*floors, 0)):
            damping = _RESUMED_DAMPING if stage else _INITIAL_DAMPING
            tolerance = _ROUGHLY if floor else _CONVERGED
            end = self._minimise(weights, parameters, task.floored(floor), damping, tolerance)
            parameters, steps = end.best.parameters, steps + end.steps
        return *self._unpack(weights, parameters), end.best.kernel, steps

    def _minimise(
        self, weights: Tensor, parameters: Tensor, task: Task, damping: float, tolerance: float
    ) -> _Progress:
        """The loop is a TensorFlow graph around the compiled expansion, because XLA's Cholesky
        factorisation is ten times slower on a CPU than TensorFlow's own.
        """

        def step(last: _Progress) -> Any:
            best, damping, active = last.best, last.damping, last.active
            trial = self._trial(weights, best.parameters - _newton_step(best, damping), task, last)
            accepted = active & (trial.cost < best.cost)
            size = tf.maximum(best.cost, len(self._forward.qT))
            # Damping shrinks the gain too, so it is scaled back before it is judged.
            converged = tf.abs(best.cost - trial.cost) * (1 + damping) < tolerance * size
            best = tf.nest.map_structure(lambda new, old: _pick(accepted, new, old), trial, best)
            damping *= tf.where(accepted, 0.2, 4.0)
            steps = last.steps + tf.cast(active, tf.int32)
            window_ends = steps % _WINDOW == 0
            quick = tf.where(window_ends, last.window_cost - best.cost > _QUICK * size, last.quick)
            in_time = steps < tf.where(quick, _OVERTIME * limit, limit)
            active &= ~converged & (damping < _HOPELESS_DAMPING) & in_time
            window_cost = tf.where(window_ends, best.cost, last.window_cost)
            return [_Progress(best, damping, active, steps, window_cost, quick)]

        count, limit = weights.shape[0], self._forward.settings.polish_steps
        first = self._expand(weights, parameters, task)
        start = _Progress(
            best=first,
            damping=damping * first.cost,
            active=tf.math.is_finite(first.cost) & (limit > 0),
            steps=tf.zeros(count, tf.int32),
            window_cost=first.cost,
            quick=tf.zeros(count, tf.bool),
        )
        [end] = tf.while_loop(lambda last: tf.reduce_any(last.active), step, [start])
        return _Progress(*end)

    def _trial(self, weights: Tensor, parameters: Tensor, task: Task, last: _Progress) -> Any:
        """Tables make an expansion dear, so there a step that fails gets only its cost."""
        if not self._forward.parameters:
            return self._expand(weights, parameters, task)
        cost = self._judge(weights, parameters, task)
        return tf.cond(
            tf.reduce_any(last.active & (cost < last.best.cost)),
            lambda: self._expand(weights, parameters, task),
            lambda: last.best._replace(cost=cost),
        )

    def _cost(self, weights: Tensor, parameters: Tensor, task: Task) -> Tensor:
        weights, shifts = self._unpack(weights, parameters)
        total = self._objective.total(self._forward(weights), shifts, task, 1.0)
        return self._scale * total + tf.reduce_sum(self._from_centre(parameters, task) ** 2, axis=1)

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

    def _expansion(self, weights: Tensor, parameters: Tensor, task: Task) -> _Expansion:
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
        of_prior = tf.pad(_gram(objective.smoothness.residuals(rows)), [[0, 0], others, others])
        hessian = _gram(of_points) + of_prior
        cost = 2 * half_cost + tf.reduce_sum(tf.square(change), axis=1)
        return _Expansion(parameters, cost, gradient, hessian, solution.kernel)


def _gram(jacobian: Tensor) -> Tensor:
    """JᵀJ. Precise data make it too ill-conditioned for single precision."""
    # Transposed here, since XLA's quick CPU product cannot take a transposed left operand.
    columns = tf.cast(tf.linalg.matrix_transpose(jacobian), tf.float64)
    return tf.matmul(columns, columns, transpose_b=True)


def _pick(chosen: Tensor, new: Tensor, old: Tensor) -> Tensor:
    return tf.where(tf.reshape(chosen, (-1,) + (1,) * (len(new.shape) - 1)), new, old)


def _newton_step(at: _Expansion, damping: Tensor) -> Tensor:
    # A replica that has diverged must not stop the factorisation of the others.
    sound = tf.math.is_finite(tf.linalg.trace(at.hessian)) & tf.math.is_finite(damping)
    hessian = _pick(sound, at.hessian, tf.constant(0, tf.float64))
    ridge = 1 + tf.cast(tf.where(sound, damping, 0.0), tf.float64)
    damped = tf.linalg.set_diag(hessian, tf.linalg.diag_part(hessian) + ridge[:, None])
    gradient = tf.cast(at.gradient, tf.float64)[..., None]
    step = tf.linalg.cholesky_solve(tf.linalg.cholesky(damped), gradient)
    return tf.cast(step[..., 0], tf.float32)
