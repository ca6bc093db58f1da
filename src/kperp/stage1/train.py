"""Stage-I training: two progressive stages, each one compiled loop over a stack of replicas."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage1
from kperp.networks.adam import Adam, adam_start, adam_step
from kperp.networks.layers import selection
from kperp.networks.stacked_backend import StackedBackend
from kperp.replicas.draws import Replica
from kperp.stage1.network import initial_weights, kernel_layers, ordered_kernel

# A loss must fall by this much, and by this fraction, to count as better.
_IMPROVEMENT = 1e-2
_RATE_FACTOR = 0.5
_WARM_UP_EPOCHS = 15
# Without a crossover, a stage ends after this many times `patience` epochs with no gain.
_LONG_STALL = 2


@dataclass(frozen=True)
class KernelFit:
    """One replica's trained Stage-I network."""

    weights: Array
    history: Array  # (epochs, 2): training and validation loss
    epochs: tuple[int, int]  # in each progressive stage


class _State(NamedTuple):
    adam: Adam
    best_weights: Tensor
    best_losses: Tensor  # (replicas, 2): training and validation
    stalled: Tensor  # (replicas, 2): epochs since each last improved
    crossed: Tensor  # epochs in a row with the validation loss stalled above the training loss
    rate: Tensor
    active: Tensor
    epochs: Tensor


class KernelTrainer:
    """Fits S(qT; x1, x2, Q) to the cross-sections over H·G: the paper's Stage I."""

    def __init__(self, points: pd.DataFrame, settings: Stage1) -> None:
        self.settings = settings
        self.layers = kernel_layers(settings)
        direct = points[["qT", "x1", "x2", "Q"]].to_numpy(np.float32)
        both = np.concatenate([direct, direct[:, [0, 2, 1, 3]]])
        self._columns = [tf.constant(column[None, :, None]) for column in both.T]
        panel_size = points.groupby("panel")["qT"].transform("size").to_numpy(float)
        self._panel_weights = panel_size**-settings.panel_balance
        self.run_stage = tf.function(self._run_stage, jit_compile=True, autograph=False)

    def train(self, replicas: Sequence[Replica]) -> list[KernelFit]:
        """Train a stack of replicas: the later layers first, then all."""
        weights = tf.stack([initial_weights(self.settings, r.rng("stage1")) for r in replicas])
        task = self.task(replicas)
        late_layers = [layer.name for layer in self.layers[len(self.settings.widths) // 2 :]]
        frozen_epochs = min(self.settings.frozen_epochs, self.settings.max_epochs // 2)
        schedule = [
            (late_layers, frozen_epochs),
            ([layer.name for layer in self.layers], self.settings.max_epochs - frozen_epochs),
        ]
        stages = []
        for free, limit in schedule:
            mask = tf.constant(selection(self.layers, free), tf.float32)
            weights, history, epochs = self.run_stage(weights, mask, tf.constant(limit), task)
            stages.append([history.numpy()[:n, i] for i, n in enumerate(epochs.numpy())])
        return [
            KernelFit(trained, np.concatenate([first, second]), (len(first), len(second)))
            for trained, first, second in zip(weights.numpy(), *stages, strict=True)
        ]

    def task(self, replicas: Sequence[Replica]) -> list[Tensor]:
        """Each replica's target kernel, and its training and validation weights."""
        rows = []
        for replica in replicas:
            order = replica.rng("split").permutation(len(replica.value))
            held_out = order < max(1, round(self.settings.validation * len(order)))
            trained = ~held_out if len(order) > 1 else held_out
            precision = (replica.factor / replica.sigma) ** 2
            shares = [self._panel_weights * part for part in (trained, held_out)]
            weights = [precision * share / share.sum() for share in shares]
            rows.append([replica.value / replica.factor, *weights])
        return tf.unstack(tf.constant(np.array(rows), tf.float32), axis=1)

    def _kernel(self, weights: Tensor) -> Tensor:
        # Both orderings go through the network as one matrix.
        both = ordered_kernel(StackedBackend(self.layers, weights), self.settings, *self._columns)
        direct, swapped = tf.split(both[..., 0], 2, axis=1)
        return 0.5 * (direct + swapped)

    def _run_stage(
        self, weights: Tensor, mask: Tensor, limit: Tensor, task: list[Tensor]
    ) -> tuple[Tensor, Tensor, Tensor]:
        target, training, validation = task

        def epoch(index: Tensor, state: _State, history: Tensor) -> tuple[Tensor, _State, Tensor]:
            with tf.GradientTape() as tape:
                tape.watch(state.adam.weights)
                squares = tf.square(self._kernel(state.adam.weights) - target)
                loss = tf.reduce_sum(training * squares, axis=1)
            gradient = tape.gradient(loss, state.adam.weights) * mask
            losses = tf.stack([loss, tf.reduce_sum(validation * squares, axis=1)], axis=1)
            state = self._judge(state, index, losses)
            warm_up = tf.minimum(1.0, tf.cast(index + 1, tf.float32) / _WARM_UP_EPOCHS)
            adam = adam_step(state.adam, gradient, warm_up * state.rate[:, None], index)
            return index + 1, state._replace(adam=adam), history.write(index, losses)

        count = weights.shape[0]
        start = _State(
            adam=adam_start(weights),
            best_weights=weights,
            best_losses=tf.fill((count, 2), np.inf),
            stalled=tf.zeros((count, 2), tf.int32),
            crossed=tf.zeros(count, tf.int32),
            rate=tf.fill([count], self.settings.learning_rate),
            active=tf.ones(count, tf.bool),
            epochs=tf.zeros(count, tf.int32),
        )
        history = tf.TensorArray(tf.float32, self.settings.max_epochs, element_shape=(count, 2))
        _, state, history = tf.while_loop(
            lambda index, state, _: (index < limit) & tf.reduce_any(state.active),
            epoch,
            (0, start, history),
        )
        return state.best_weights, history.stack(), state.epochs

    def _judge(self, state: _State, index: Tensor, losses: Tensor) -> _State:
        """Keep the best weights, lower the rate on a plateau, and apply the crossover rule."""
        settings = self.settings
        improved = state.active[:, None] & (
            losses < state.best_losses * (1 - _IMPROVEMENT) - _IMPROVEMENT
        )
        stalled = tf.where(improved, 0, state.stalled + 1)
        plateau = (stalled[:, 0] > 0) & (stalled[:, 0] % settings.plateau == 0)
        above = losses[:, 1] > losses[:, 0] * (1 + settings.tolerance)
        burnt_in = index >= settings.burn_in
        crossed = tf.where(burnt_in & above & ~improved[:, 1], state.crossed + 1, 0)
        exhausted = burnt_in & (stalled[:, 1] >= _LONG_STALL * settings.patience)
        stop = (crossed >= settings.patience) | exhausted | ~tf.math.is_finite(losses[:, 0])
        return _State(
            adam=state.adam,
            best_weights=tf.where(improved[:, 1:], state.adam.weights, state.best_weights),
            best_losses=tf.where(improved, losses, state.best_losses),
            stalled=stalled,
            crossed=crossed,
            rate=tf.where(plateau, state.rate * _RATE_FACTOR, state.rate),
            active=state.active & ~stop,
            epochs=state.epochs + tf.cast(state.active, tf.int32),
        )
