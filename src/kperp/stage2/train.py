"""Stage-II training: pretraining on the labels, fine-tuning with χ², then the polish."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.networks.adam import Adam, adam_start, adam_step
from kperp.replicas.draws import Replica
from kperp.stage2.forward import ForwardMap
from kperp.stage2.network import initial_weights
from kperp.stage2.objective import Objective, Task
from kperp.stage2.polish import FLOORS, Polisher
from kperp.theory.interface import Theory

_WARM_UP_STEPS = 10


@dataclass(frozen=True)
class ProfileFit:
    weights: Array
    shifts: Array
    kernel: Array  # at the fitted points, as training computed it
    chi2: float  # for each point, against the replica's own data
    history: Array  # (Adam steps, 2): L_S and χ²/N
    polish_steps: int
    at_step_limit: bool  # whether the polish ran out of steps before it converged


class ProfileTrainer:
    def __init__(self, theory: Theory, basis: Array, settings: Stage2) -> None:
        self.settings = settings
        self.forward = ForwardMap(theory, settings)
        self.objective = Objective(self.forward, basis)
        self._nuisances = basis.shape[1]
        self._floors = () if theory.has_kernels else FLOORS
        self._polisher = Polisher(self.objective)
        self.descend = tf.function(self._descend, jit_compile=True, autograph=False)
        self._finish = tf.function(self._polish, autograph=False)

    def start(self, replicas: Sequence[Replica]) -> tuple[Tensor, Tensor]:
        weights = [initial_weights(self.settings, r.rng("stage2")) for r in replicas]
        return tf.stack(weights), tf.zeros((len(replicas), self.objective.basis.shape[1]))

    def train(
        self, replicas: Sequence[Replica], labels: Array | None, start: Array | None = None
    ) -> list[ProfileFit]:
        """From random weights, or on from those of `start`."""
        task = self.objective.task(replicas, labels)
        weights, shifts = self.start(replicas)
        weights = weights if start is None else tf.constant(start)
        histories, first = [], task.eased(max(self._floors, default=0))
        pretrained = start is None and labels is not None
        phases = (self.settings.pretrain_steps * pretrained, self.settings.finetune_steps)
        for finetune, steps in enumerate(phases):
            weights, shifts, history = self.descend(
                weights, shifts, first, tf.constant(float(finetune)), tf.constant(steps)
            )
            histories.append(history.numpy()[:steps])
        results = [part.numpy() for part in self._finish(weights, shifts, task)]
        results.append(np.concatenate(histories).swapaxes(0, 1))
        return [
            ProfileFit(
                trained, eta[: self._nuisances], kernel, float(chi2), history, int(steps), bool(cut)
            )
            for trained, eta, kernel, steps, cut, chi2, history in zip(*results, strict=True)
        ]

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
