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
from kperp.networks.layers import glorot, selection
from kperp.networks.stacked_backend import StackedBackend
from kperp.replicas.draws import Replica
from kperp.stage1.network import kernel_layers, ordered_kernel

# A validation loss must fall by this fraction to count as better.
_IMPROVEMENT = 5e-3
_RATE_FACTOR = 0.5
# A stage also ends once the plateau rule has cut the learning rate by this much.
_RATE_FLOOR = 1 / 20


@dataclass(frozen=True)
class KernelFit:
    weights: Array
    history: Array  # (epochs, 2): training and validation loss
    epochs: tuple[int, int]  # in each progressive stage


class _State(NamedTuple):
    adam: Adam
    best_weights: Tensor
    best_loss: Tensor
    stalled: Tensor  # epochs since the validation loss last improved
    crossed: Tensor  # of those, the ones that ended with it above the training loss
    rate: Tensor
    active: Tensor
    epochs: Tensor


class KernelTrainer:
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
        weights = tf.stack([glorot(self.layers, r.rng("stage1")) for r in replicas])
        task = self.task(replicas)
        late_layers = [layer.name for layer in self.layers[len(self.settings.widths) // 2 :]]
        stages = []
        for free in (late_layers, [layer.name for layer in self.layers]):
            mask = tf.constant(selection(self.layers, free), tf.float32)
            weights, history, epochs = self.run_stage(weights, mask, *task)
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
        self, weights: Tensor, mask: Tensor, target: Tensor, training: Tensor, validation: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        limit = self.settings.max_epochs // 2

        def epoch(index: Tensor, state: _State, history: Tensor) -> tuple[Tensor, _State, Tensor]:
            with tf.GradientTape() as tape:
                tape.watch(state.adam.weights)
                squares = tf.square(self._kernel(state.adam.weights) - target)
                loss = tf.reduce_sum(training * squares, axis=1)
            gradient = tape.gradient(loss, state.adam.weights) * mask
            held_out = tf.reduce_sum(validation * squares, axis=1)
            state = self._judge(state, index, loss, held_out)
            adam = adam_step(state.adam, gradient, state.rate[:, None], index)
            history = history.write(index, tf.stack([loss, held_out], axis=1))
            return index + 1, state._replace(adam=adam), history

        ones = tf.ones(weights.shape[0])
        zeros = tf.zeros(weights.shape[0], tf.int32)
        start = _State(
            adam=adam_start(weights),
            best_weights=weights,
            best_loss=np.inf * ones,
            stalled=zeros,
            crossed=zeros,
            rate=self.settings.learning_rate * ones,
            active=ones > 0,
            epochs=zeros,
        )
        _, state, history = tf.while_loop(
            lambda index, state, _: (index < limit) & tf.reduce_any(state.active),
            epoch,
            (0, start, tf.TensorArray(tf.float32, limit, element_shape=(weights.shape[0], 2))),
        )
        return state.best_weights, history.stack(), state.epochs

    def _judge(self, state: _State, index: Tensor, loss: Tensor, held_out: Tensor) -> _State:
        """Keep the best weights, lower the rate on a plateau, and apply the crossover rule."""
        settings = self.settings
        improved = state.active & (held_out < state.best_loss * (1 - _IMPROVEMENT))
        stalled = tf.where(improved, 0, state.stalled + 1)
        above = held_out > loss * (1 + settings.tolerance)
        crossed = tf.where(improved | ~above, 0, state.crossed + 1)
        plateau = (stalled > 0) & (stalled % settings.plateau == 0)
        rate = tf.where(plateau, state.rate * _RATE_FACTOR, state.rate)
        finished = (crossed >= settings.patience) | (rate < settings.learning_rate * _RATE_FLOOR)
        stop = (finished & (index + 1 >= settings.burn_in)) | ~tf.math.is_finite(loss)
        return _State(
            adam=state.adam,
            best_weights=tf.where(improved[:, None], state.adam.weights, state.best_weights),
            best_loss=tf.where(improved, held_out, state.best_loss),
            stalled=stalled,
            crossed=crossed,
            rate=rate,
            active=state.active & ~stop,
            epochs=state.epochs + tf.cast(state.active, tf.int32),
        )
