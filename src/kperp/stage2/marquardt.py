"""Levenberg-Marquardt minimisation of a stack of costs, along narrow and curved valleys.

A plain step leaves such a valley at once, so each is bent back into it with evaluations of the
residuals, which are much cheaper than a Jacobian. This is geodesic acceleration (Transtrum and
Sethna, arXiv:1201.5885), iterated. Momentum speeds the steps where the valley is flat.

Every parameter has a unit Gaussian prior, in whose curvature the damping is measured.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kperp.arrays import Array

_CORRECTIONS = 2
# A corrected step that makes this share of the expected gain is not corrected again.
_ENOUGH = 0.5
_MOMENTUM = 0.8
# Precise data need more steps than the limit. They get up to `_OVERTIME` times as many, for as
# long as each `_WINDOW` steps gain `_QUICK` of the cost.
_OVERTIME = 10
_WINDOW = 10
_QUICK = 0.03


class Point(NamedTuple):
    """The cost at `parameters`. Each part has a row for each replica."""

    parameters: Array
    cost: Array
    residuals: Array  # whose squares are the cost, but for the unit prior and small terms
    work: Any = None  # what the derivatives can use again, if it holds for all replicas


class Expansion(NamedTuple):
    """The derivatives at a `Point`."""

    gradient: Array  # of half the cost
    # Jᵀ(change − J move), from a move and a change of the residuals, whose Jacobian is J.
    bend: Callable[[Array, Array], Array]
    # From a ridge, the function that multiplies by the inverse of JᵀJ + ridge.
    solver: Callable[[Array], Callable[[Array], Array]]


class Progress(NamedTuple):
    """The state of each replica between two steps."""

    best: Point
    move: Array  # the last step, or zero if it failed
    damping: Array
    active: Array
    converged: Array
    steps: Array
    window_cost: Array  # at the end of the last window
    quick: Array


def minimise(
    evaluate: Callable[[Array], Point],
    expand: Callable[[Point], Expansion],
    parameters: Array,
    *,
    damping: float,
    tolerance: float,
    least_cost: float,
    limit: int,
) -> Progress:
    """Step until the gain still expected is under `tolerance` × max(cost, `least_cost`).

    The first damping is `damping` × cost. A replica whose cost is not finite takes no steps.
    """

    def step(last: Progress, slopes: Expansion) -> Progress:
        trial, expected = _trial(evaluate, last, slopes)
        accepted = last.active & (trial.cost < last.best.cost)
        best = _picked(accepted, trial, last.best)
        steps = last.steps + last.active
        size = np.maximum(best.cost, least_cost)
        window_ends, window_gain = steps % _WINDOW == 0, last.window_cost - best.cost
        # The gain of one step is no guide, since a step that overshoots gains nothing either.
        # Damping shrinks the expected gain, so it is scaled back before it is judged.
        arrived = expected * (1 + last.damping) < tolerance * size
        # Rounding can hide a gain that the gradient still promises.
        stalled = window_ends & (window_gain < tolerance * size)
        converged = last.converged | (last.active & (arrived | stalled))
        quick = np.where(window_ends, window_gain > _QUICK * size, last.quick)
        active = last.active & ~converged & (steps < np.where(quick, _OVERTIME * limit, limit))
        return Progress(
            best=best,
            move=best.parameters - last.best.parameters,
            damping=_next_damping(last, (last.best.cost - best.cost) / expected),
            active=active,
            converged=converged,
            steps=steps,
            window_cost=np.where(window_ends, best.cost, last.window_cost),
            quick=quick,
        )

    first, count = evaluate(parameters), parameters.shape[0]
    progress = Progress(
        best=first,
        move=np.zeros_like(parameters),
        damping=damping * first.cost,
        active=np.isfinite(first.cost) & (limit > 0),
        converged=np.zeros(count, bool),
        steps=np.zeros(count, int),
        window_cost=first.cost,
        quick=np.zeros(count, bool),
    )
    expanded = None
    while progress.active.any():
        if progress.best is not expanded:
            expanded, slopes = progress.best, expand(progress.best)
        progress = step(progress, slopes)
    return progress


def _trial(
    evaluate: Callable[[Array], Point], last: Progress, slopes: Expansion
) -> tuple[Point, Array]:
    """The best of a step and its corrections, and the gain expected of the plain step."""
    start, damping = last.best, last.damping[:, None]
    solve = slopes.solver(1 + last.damping)
    plain = -solve(slopes.gradient)
    expected = np.sum(plain * (damping * plain - slopes.gradient), axis=1)
    # The solver takes the momentum out of the directions that the data constrain.
    straight = start.parameters + plain + _MOMENTUM * (1 + damping) * solve(last.move)
    best = trial = evaluate(straight)
    wanted = last.active
    for _ in range(_CORRECTIONS):
        bend = slopes.bend(trial.parameters - start.parameters, trial.residuals - start.residuals)
        trial = evaluate(straight - solve(bend))
        best = _picked(wanted & (trial.cost < best.cost), trial, best)
        wanted = wanted & ~(start.cost - best.cost > _ENOUGH * expected)
        if not wanted.any():
            break
    return best, expected


def _next_damping(last: Progress, share: Array) -> Array:
    """From the `share` of the expected gain that a step made.

    Damping far below the prior's curvature does nothing, so a poor step adds to it as well.
    """
    damping = last.damping
    # Where there was momentum, it is the likelier cause of a failure.
    coasted = np.any(last.move != 0, axis=1)
    changed = np.where(coasted, 1.5 * damping + 0.1, 3 * damping + 1)
    for least, value in ((0, 1.5 * damping + 0.3), (0.25, damping), (0.75, damping / 5)):
        changed = np.where(share > least, value, changed)
    return np.where(last.active, changed, damping)


def _picked(chosen: Array, new: Point, old: Point) -> Point:
    """`new` for the `chosen` replicas and `old` for the others."""
    if chosen.all() or not chosen.any():
        return new if chosen.all() else old
    return Point(
        np.where(chosen[:, None], new.parameters, old.parameters),
        np.where(chosen, new.cost, old.cost),
        np.where(chosen[:, None], new.residuals, old.residuals),
    )
