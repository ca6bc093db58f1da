"""Levenberg-Marquardt steps on each Model's polished weights, which finish what Adam began.

They minimise N·L/λ_CS + |θ − θ₀|² / width². For a network θ₀ is where Adam left the weights:
against noisy data the prior holds them near there, while precise data outweigh it and the fit
converges. The matrix has a row for each polished weight, so the cost is linear in the points.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.numerics.library import library_of, squared_norm, transposed
from kperp.stage2.forward import Solution, consecutive
from kperp.stage2.marquardt import Expansion, Point, minimise
from kperp.stage2.objective import Objective, Task

# The steps end once the minimum is expected within this share of the cost, or of the number of
# points if that is larger.
_CONVERGED = 1e-4
# Damping is in units of the prior's curvature, and starts in proportion to the cost.
_INITIAL_DAMPING = 0.1
# A fit with a floor on the errors need only be rough.
_ROUGHLY = 3e-2
_RESUMED_DAMPING = 3e-3


class Polished(NamedTuple):
    """Each part has a row for each replica."""

    weights: Array
    shifts: Array
    kernel: Array
    steps: Array
    at_step_limit: Array  # whether the last fit, which has no floor, ran out of steps


class _Jacobian(NamedTuple):
    """The transposed Jacobian of the residuals, in parts (replicas, parameters, residuals)."""

    of_pulls: Tensor
    of_priors: dict[str, Tensor]  # by the Model's own parameters, on which alone its prior depends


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
        self._columns = consecutive(
            {name: int(model.polished.sum()) for name, model in forward.models.items()}
        )
        self._basis = objective.basis.T.copy()
        self._engine = engine = objective.engine
        self._judged = engine.compiled(self.judge)
        self._differentiated = engine.compiled(self._differentiate)
        self._pulled_back = engine.compiled(self._bend)

    def __call__(
        self, weights: Array, shifts: Array, task: Task, floors: tuple[float, ...] = ()
    ) -> Polished:
        """Fit with each of the relative `floors` on the errors in turn, and then with none."""
        parameters, steps = np.pad(shifts, [(0, 0), (self._count, 0)]), np.zeros(len(shifts), int)
        for stage, floor in enumerate((*floors, 0)):
            start, eased = self._engine.placed((weights, self._objective.eased(task, floor)))
            end = minimise(
                partial(self.point, start, eased),
                partial(self.expansion, start, eased),
                parameters,
                damping=_RESUMED_DAMPING if stage else _INITIAL_DAMPING,
                tolerance=_ROUGHLY if floor else _CONVERGED,
                least_cost=len(self._forward.qT),
                limit=self._forward.settings.polish_steps,
            )
            parameters, steps = end.best.parameters, steps + end.steps
        kernel = np.asarray(self.point(start, eased, parameters).work.kernel)
        return Polished(*self._unpack(weights, parameters), kernel, steps, ~end.converged)

    def point(self, start: Tensor, task: Task, parameters: Array) -> Point:
        """The cost at `parameters`, which count from the weights `start`."""
        cost, residuals, solution = self._judged(start, parameters, task)
        return Point(parameters, np.asarray(cost), np.asarray(residuals), solution)

    def expansion(self, start: Tensor, task: Task, point: Point) -> Expansion:
        """The derivatives at a point."""
        solution = point.work or self.point(start, task, point.parameters).work
        gradient, jacobian, gram = self._differentiated(start, point.parameters, task, solution)

        def solver(ridge: Array) -> Any:
            solve = self._engine.solver(gram, ridge)
            return lambda vectors: np.asarray(solve(vectors))

        return Expansion(np.asarray(gradient), partial(self._pulled_back, jacobian), solver)

    def judge(
        self, start: Tensor, parameters: Tensor, task: Task
    ) -> tuple[Tensor, Tensor, Solution]:
        """The cost at `parameters`, the residuals, and the solution that they come from."""
        objective = self._objective
        weights, shifts = self._unpack(start, parameters)
        solution = self._forward(weights)
        cost = self._scale * objective.total(solution, shifts, task)
        cost += squared_norm(self._from_centre(start, parameters, task))
        pulls = objective.pulls(solution.kernel, shifts, task)
        residuals = [pulls, *objective.prior_residuals(solution, task).values()]
        return cost, library_of(cost).concatenate(residuals, axis=1), solution

    def _from_centre(self, start: Tensor, parameters: Tensor, task: Task) -> Tensor:
        """How far the polished weights lie from the centre of their prior, in its widths."""
        offsets = [
            self._forward.models[name].offset(weights, task.centres[name])
            for name, weights in self._forward.split(start).items()
        ]
        return parameters[:, : self._count] + library_of(start).concatenate(offsets, axis=1)

    def _unpack(self, start: Tensor, parameters: Tensor) -> tuple[Tensor, Tensor]:
        """All weights, and η."""
        xp, change = library_of(parameters), parameters[:, : self._count] * self._widths
        change = xp.concatenate([change, xp.zeros_like(change[:, :1])], axis=1)
        return start + xp.take(change, self._source, axis=1), parameters[:, self._count :]

    def _differentiate(
        self, start: Tensor, parameters: Tensor, task: Task, solution: Solution
    ) -> tuple[Tensor, _Jacobian, Any]:
        """The gradient of half the cost, the Jacobian J of the residuals, and JᵀJ."""
        xp, objective, forward = library_of(start), self._objective, self._forward
        weights, shifts = self._unpack(start, parameters)
        of_heads = forward.head_jacobians(weights, solution)
        of_weights = forward.kernel_jacobian(solution, of_heads)

        by_kernel, by_shifts, by_heads = objective.slopes(solution, shifts, task, 1.0)
        direct = [of_head.chained(by_heads[name][..., None]) for name, of_head in of_heads.items()]
        by_weights = (xp.concatenate(direct, axis=1) + of_weights @ by_kernel[..., None])[..., 0]
        by_weights = self._scale / 2 * by_weights + self._from_centre(start, parameters, task)
        gradient = xp.concatenate([by_weights, self._scale / 2 * by_shifts], axis=1)

        of_pulls = xp.concatenate([of_weights, solution.kernel[:, None] * self._basis], axis=1)
        of_pulls *= (objective.scale(shifts) * task.factor)[:, None]
        of_priors = {
            name: transposed(model.residuals(of_heads[name].dense(), None, task.slack))
            for name, model in forward.models.items()
        }
        blocks = [(self._columns[name].start, J) for name, J in of_priors.items() if J.shape[2]]
        return gradient, _Jacobian(of_pulls, of_priors), self._engine.gram(of_pulls, blocks)

    def _bend(self, jacobian: _Jacobian, move: Tensor, change: Tensor) -> Tensor:
        """Jᵀ(change − J move), for a `move` of the parameters and a `change` of the residuals."""

        def bend(columns: Tensor, move: Tensor, first: int) -> Tensor:
            beyond = change[:, None, first : first + columns.shape[2]] - move[:, None] @ columns
            return (columns @ transposed(beyond))[..., 0]

        xp, of_priors, first = library_of(move), [], jacobian.of_pulls.shape[2]
        for name, within in self._columns.items():
            of_priors.append(bend(jacobian.of_priors[name], move[:, within], first))
            first += jacobian.of_priors[name].shape[2]
        of_shifts = xp.zeros_like(move[:, self._count :])
        return bend(jacobian.of_pulls, move, 0) + xp.concatenate([*of_priors, of_shifts], axis=1)
