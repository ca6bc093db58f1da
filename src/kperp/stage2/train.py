"""Stage-II training: pretraining on the labels, fine-tuning with χ², then the polish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.networks.adam import Adam, adam_start, adam_step
from kperp.numerics.library import constant, library_of
from kperp.replicas.draws import Replica
from kperp.stage2.forward import ForwardMap
from kperp.stage2.objective import Objective, Task
from kperp.stage2.polish import Polisher
from kperp.theory.theory import Theory

_WARM_UP_STEPS = 10


@dataclass(frozen=True)
class ProfileFit:
    """One trained replica."""

    weights: dict[str, Array]  # of each Model, as results store them
    parameters: dict[str, dict[str, float]]  # by name, of each Model that has few
    shifts: Array
    kernel: Array  # at the fitted points, as training computed it
    chi2: float  # for each point, against the replica's own data
    history: Array  # (Adam steps, 2): L_S and χ²/N
    polish_steps: int
    at_step_limit: bool  # whether the polish ran out of steps before it converged


class ProfileTrainer:
    """Trains stacks of replicas on a theory's points. See `Objective` for the rest."""

    def __init__(self, theory: Theory, basis: Array, settings: Stage2, device: str = "cpu") -> None:
        self.settings = settings
        self.forward = ForwardMap(theory, settings)
        self.objective = Objective(self.forward, basis, device)
        self._nuisances = basis.shape[1]
        self._floors = theory.setup.method.error_floors
        self.polisher = Polisher(self.objective)
        self._step = self.objective.engine.compiled(self._adam_step)

    def start(self, replicas: Sequence[Replica]) -> tuple[Array, Array]:
        """The weights and the nuisances from which these replicas start."""
        models = self.forward.models.items()
        weights = [
            np.concatenate([model.initial_weights(r.rng("stage2", name)) for name, model in models])
            for r in replicas
        ]
        return np.stack(weights), np.zeros(
            (len(replicas), self.objective.basis.shape[1]), np.float32
        )

    # A step that overflows is rejected by its cost, and a replica that diverges is set aside.
    @np.errstate(all="ignore")
    def train(
        self,
        replicas: Sequence[Replica],
        labels: Array | None,
        start: Mapping[str, Array] | None = None,
    ) -> list[ProfileFit]:
        """Train from random weights, or on from each Model's rows of weights in `start`."""
        task = self.objective.task(replicas, labels)
        weights, shifts = self.start(replicas)
        weights = weights if start is None else constant(self.forward.joined(start))
        histories, first = [], self.objective.eased(task, max(self._floors, default=0))
        pretrained = start is None and labels is not None
        phases = (self.settings.pretrain_steps * pretrained, self.settings.finetune_steps)
        for finetune, steps in enumerate(phases):
            weights, shifts, history = self.descend(weights, shifts, first, finetune, steps)
            histories.append(history)
        polished = self.polisher(weights, shifts, task, self._floors)
        chi2 = self.objective.chi2(polished.kernel, polished.shifts, task) / len(self.forward.qT)
        results = *polished, chi2, np.concatenate(histories, axis=1)
        return [
            ProfileFit(
                *self._results(trained),
                eta[: self._nuisances],
                kernel,
                float(chi2),
                history,
                int(steps),
                bool(cut),
            )
            for trained, eta, kernel, steps, cut, chi2, history in zip(*results, strict=True)
        ]

    def _results(self, weights: Array) -> tuple[dict[str, Array], dict[str, dict[str, float]]]:
        """What results store of one replica's weights, and its named parameters."""
        models, by_model = self.forward.models, self.forward.split(weights).items()
        named = {name: models[name].parameters(part) for name, part in by_model}
        stored = {name: models[name].stored(part) for name, part in by_model}
        return stored, {name: values for name, values in named.items() if values}

    def descend(
        self, weights: Array, shifts: Array, task: Task, finetune: float, steps: int
    ) -> tuple[Array, Array, Array]:
        """Full-batch Adam, with a short warm-up and a cosine decay of the rate.

        It gives the weights, the shifts, and L_S and χ²/N at each step: (replicas, steps, 2).
        """
        history = np.zeros((len(weights), steps, 2), np.float32)
        adam, shifts, task = self.objective.engine.placed((adam_start(weights), shifts, task))
        for index in range(steps):
            rate = self.settings.learning_rate * min(1.0, (index + 1) / _WARM_UP_STEPS)
            rate *= (1 + np.cos(np.pi * index / steps)) / 2
            # As arrays, so that one compilation serves all their values.
            numbers = np.array([finetune, rate, index], np.float32)
            adam, shifts, history[:, index] = self._step(adam, shifts, task, numbers)
        return np.asarray(adam.weights), np.asarray(shifts), history

    def _adam_step(
        self, adam: Adam, shifts: Tensor, task: Task, numbers: Tensor
    ) -> tuple[Adam, Tensor, Tensor]:
        objective, (finetune, rate, index) = self.objective, (numbers[n] for n in range(3))
        solution = self.forward(adam.weights)
        # At the profiled η the loss is stationary in η, so it passes no gradient.
        shifts = objective.better_shifts(solution.kernel, shifts, task)
        by_kernel, _, by_heads = objective.slopes(solution, shifts, task, finetune)
        gradient = self.forward.gradient(adam.weights, solution, by_kernel, by_heads)
        terms = [
            objective.label_loss(solution.kernel, shifts, task),
            objective.chi2(solution.kernel, shifts, task) / len(self.forward.qT),
        ]
        return adam_step(adam, gradient, rate, index), shifts, library_of(shifts).stack(terms, 1)
