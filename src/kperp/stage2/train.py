"""Stage-II training: pretraining on the labels, fine-tuning with χ², then the polish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.networks.adam import Adam, adam_start, adam_step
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
    """Trains stacks of replicas on a theory's points. `basis` is that of `Objective`."""

    def __init__(self, theory: Theory, basis: Array, settings: Stage2) -> None:
        self.settings = settings
        self.forward = ForwardMap(theory, settings)
        self.objective = Objective(self.forward, basis)
        self._nuisances = basis.shape[1]
        self._floors = theory.setup.method.error_floors
        self._polisher = Polisher(self.objective)
        self.descend = tf.function(
            self._descend, jit_compile=self.forward.compiles, autograph=False
        )

    def start(self, replicas: Sequence[Replica]) -> tuple[Tensor, Tensor]:
        """The weights and the nuisances from which these replicas start."""
        models = self.forward.models.items()
        weights = [
            np.concatenate([model.initial_weights(r.rng("stage2", name)) for name, model in models])
            for r in replicas
        ]
        return tf.stack(weights), tf.zeros((len(replicas), self.objective.basis.shape[1]))

    def train(
        self,
        replicas: Sequence[Replica],
        labels: Array | None,
        start: Mapping[str, Array] | None = None,
    ) -> list[ProfileFit]:
        """Train from random weights, or on from each Model's rows of weights in `start`."""
        task = self.objective.task(replicas, labels)
        weights, shifts = self.start(replicas)
        weights = weights if start is None else tf.constant(self.forward.joined(start))
        histories, first = [], self.objective.eased(task, max(self._floors, default=0))
        pretrained = start is None and labels is not None
        phases = (self.settings.pretrain_steps * pretrained, self.settings.finetune_steps)
        for finetune, steps in enumerate(phases):
            weights, shifts, history = self.descend(
                weights, shifts, first, tf.constant(float(finetune)), tf.constant(steps)
            )
            histories.append(history.numpy()[:steps])
        results = [part.numpy() for part in self._polish(weights, shifts, task)]
        results.append(np.concatenate(histories).swapaxes(0, 1))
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

    def _descend(
        self, weights: Tensor, shifts: Tensor, task: Task, finetune: Tensor, steps: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Full-batch Adam, with a short warm-up and a cosine decay of the rate."""
        objective = self.objective

        def step(index: Tensor, adam: Adam, shifts: Tensor, history: Tensor) -> tuple[Tensor, ...]:
            with tf.GradientTape() as tape:
                tape.watch(adam.weights)
                solution = self.forward(adam.weights)
                # At the profiled η the loss is stationary in η, so it passes no gradient.
                with tape.stop_recording():
                    shifts = objective.better_shifts(solution.kernel, shifts, task)
                loss = objective.total(solution, shifts, task, finetune)
            done = tf.cast(index, tf.float32)
            rate = self.settings.learning_rate * tf.minimum(1.0, (done + 1) / _WARM_UP_STEPS)
            rate *= (1 + tf.cos(np.pi * done / tf.cast(steps, tf.float32))) / 2
            adam = adam_step(adam, tape.gradient(loss, adam.weights), rate, index)
            terms = [
                objective.label_loss(solution.kernel, shifts, task),
                objective.chi2(solution.kernel, shifts, task) / len(self.forward.qT),
            ]
            return index + 1, adam, shifts, history.write(index, tf.stack(terms, axis=1))

        longest = max(self.settings.pretrain_steps, self.settings.finetune_steps, 1)
        history = tf.TensorArray(tf.float32, longest, element_shape=(weights.shape[0], 2))
        _, adam, shifts, history = tf.while_loop(
            lambda index, *_: index < steps, step, (0, adam_start(weights), shifts, history)
        )
        return adam.weights, shifts, history.stack()

    def _polish(self, weights: Tensor, shifts: Tensor, task: Task) -> tuple[Tensor, ...]:
        polished = self._polisher(weights, shifts, task, self._floors)
        chi2 = self.objective.chi2(polished.kernel, polished.shifts, task) / len(self.forward.qT)
        return *polished, chi2
