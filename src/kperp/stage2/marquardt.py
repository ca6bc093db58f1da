"""Levenberg-Marquardt minimisation of a stack of costs, along narrow and curved valleys.

A plain step leaves such a valley at once, so each is bent back into it with evaluations of the
residuals, which are much cheaper than a Jacobian. This is geodesic acceleration (Transtrum and
Sethna, arXiv:1201.5885), iterated. Momentum speeds the steps where the valley is flat.

Every parameter has a unit Gaussian prior, in whose curvature the damping is measured.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import tensorflow as tf

from kperp.arrays import Tensor

_CORRECTIONS = 2
_MOMENTUM = 0.8
# Precise data need more steps than the limit. They get up to `_OVERTIME` times as many, for as
# long as each `_WINDOW` steps gain `_QUICK` of the cost.
_OVERTIME = 10
_WINDOW = 10
_QUICK = 0.03


class Point(NamedTuple):
    """The cost at `parameters`. Each part has a row for each replica."""

    parameters: Tensor
    cost: Tensor
    residuals: Tensor  # whose squares are the cost, but for the unit prior and small terms
    kernel: Tensor


class Expansion(NamedTuple):
    """The derivatives at a `Point`."""

    gradient: Tensor  # of half the cost
    jacobian: Tensor  # J, of the residuals
    hessian: Tensor  # JᵀJ, in double precision


class Progress(NamedTuple):
    """The state of each replica between two steps."""

    best: Point
    move: Tensor  # the last step, or zero if it failed
    damping: Tensor
    active: Tensor
    converged: Tensor
    steps: Tensor
    window_cost: Tensor  # at the end of the last window
    quick: Tensor


def minimise(
    evaluate: Callable[[Tensor], Point],
    expand: Callable[[Tensor], Expansion],
    parameters: Tensor,
    *,
    damping: Tensor,
    tolerance: Tensor,
    least_cost: float,
    limit: int,
) -> Progress:
    """Step until the gain still expected is under `tolerance` × max(cost, `least_cost`).

    The first damping is `damping` × cost. The loop is a TensorFlow graph around the compiled
    functions, because XLA's Cholesky factorisation is ten times slower on a CPU than TensorFlow's.
    """

    def step(last: Progress, slopes: Expansion) -> Any:
        trial, expected = _trial(evaluate, last, slopes)
        accepted = last.active & (trial.cost < last.best.cost)
        best = _picked(accepted, trial, last.best)
        steps = last.steps + tf.cast(last.active, tf.int32)
        size = tf.maximum(best.cost, least_cost)
        window_ends, window_gain = steps % _WINDOW == 0, last.window_cost - best.cost
        # The gain of one step is no guide, since a step that overshoots gains nothing either.
        # Damping shrinks the expected gain, so it is scaled back before it is judged.
        arrived = expected * (1 + last.damping) < tolerance * size
        # Rounding can hide a gain that the gradient still promises.
        stalled = window_ends & (window_gain < tolerance * size)
        converged = last.converged | (last.active & (arrived | stalled))
        quick = tf.where(window_ends, window_gain > _QUICK * size, last.quick)
        active = last.active & ~converged & (steps < tf.where(quick, _OVERTIME * limit, limit))
        progress = Progress(
            best=best,
            move=best.parameters - last.best.parameters,
            damping=_next_damping(last, (last.best.cost - best.cost) / expected),
            active=active,
            converged=converged,
            steps=steps,
            window_cost=tf.where(window_ends, best.cost, last.window_cost),
            quick=quick,
        )
        moved = tf.reduce_any(active & accepted)
        return progress, tf.cond(moved, lambda: expand(best.parameters), lambda: slopes)

    first, count = evaluate(parameters), parameters.shape[0]
    start = Progress(
        best=first,
        move=tf.zeros_like(parameters),
        damping=damping * first.cost,
        active=tf.math.is_finite(first.cost) & (limit > 0),
        converged=tf.zeros(count, tf.bool),
        steps=tf.zeros(count, tf.int32),
        window_cost=first.cost,
        quick=tf.zeros(count, tf.bool),
    )
    end, _ = tf.while_loop(
        lambda last, _: tf.reduce_any(last.active), step, (start, expand(parameters))
    )
    return Progress(*end)


def _trial(
    evaluate: Callable[[Tensor], Point], last: Progress, slopes: Expansion
) -> tuple[Point, Tensor]:
    """The best of a step and its corrections, and the gain expected of the plain step."""
    start, damping, jacobian = last.best, last.damping[:, None], slopes.jacobian
    solve = _solver(slopes.hessian, last.damping)
    plain = -solve(slopes.gradient)
    expected = tf.reduce_sum(plain * (damping * plain - slopes.gradient), axis=1)
    # The solver takes the momentum out of the directions that the data constrain.
    straight = start.parameters + plain + _MOMENTUM * (1 + damping) * solve(last.move)
    best = trial = evaluate(straight)
    for _ in range(_CORRECTIONS):
        linear = tf.linalg.matvec(jacobian, trial.parameters - start.parameters)
        bend = trial.residuals - start.residuals - linear
        trial = evaluate(straight - solve(tf.linalg.matvec(jacobian, bend, transpose_a=True)))
        best = _picked(trial.cost < best.cost, trial, best)
    return best, expected


def _next_damping(last: Progress, share: Tensor) -> Tensor:
    """From the `share` of the expected gain that a step made.

    Damping far below the prior's curvature does nothing, so a poor step adds to it as well.
    """
    damping = last.damping
    # Where there was momentum, it is the likelier cause of a failure.
    coasted = tf.reduce_any(last.move != 0, axis=1)
    changed = tf.where(coasted, 1.5 * damping + 0.1, 3 * damping + 1)
    for least, value in ((0, 1.5 * damping + 0.3), (0.25, damping), (0.75, damping / 3)):
        changed = tf.where(share > least, value, changed)
    return tf.where(last.active, changed, damping)


def _solver(hessian: Tensor, damping: Tensor) -> Callable[[Tensor], Tensor]:
    """Multiplies by the inverse of JᵀJ + 1 + damping."""
    # A replica that has diverged must not stop the factorisation of the others.
    sound = tf.math.is_finite(tf.linalg.trace(hessian)) & tf.math.is_finite(damping)
    hessian = _picked(sound, hessian, tf.constant(0, tf.float64))
    ridge = 1 + tf.cast(tf.where(sound, damping, 0.0), tf.float64)
    lower = tf.linalg.cholesky(
        tf.linalg.set_diag(hessian, tf.linalg.diag_part(hessian) + ridge[:, None])
    )

    def solve(vector: Tensor) -> Tensor:
        solution = tf.linalg.cholesky_solve(lower, tf.cast(vector, tf.float64)[..., None])
        return tf.cast(solution[..., 0], tf.float32)

    return solve


def _picked(chosen: Tensor, new: Any, old: Any) -> Any:
    """`new` for the `chosen` replicas and `old` for the others, in each part of a structure."""

    def pick(new: Tensor, old: Tensor) -> Tensor:
        return tf.where(tf.reshape(chosen, (-1,) + (1,) * (len(new.shape) - 1)), new, old)

    return tf.nest.map_structure(pick, new, old)
