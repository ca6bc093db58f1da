"""Stage-I training: two progressive stages, for a stack of replicas at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage1
from kperp.networks.adam import adam_start, adam_step
from kperp.networks.stacked_backend import StackedBackend
from kperp.numerics.engine import engine_for
from kperp.numerics.library import constant, library_of
from kperp.replicas.draws import Replica
from kperp.stage1.network import by_outputs, initial_weights, kernel_layers, ordered_kernel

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
    """How the training of each replica stands."""

    best_losses: Array  # (replicas, 2): training and validation
    stalled: Array  # (replicas, 2): epochs since each last improved
    crossed: Array  # epochs in a row with the validation loss stalled above the training loss
    rate: Array
    active: Array
    epochs: Array


class KernelTrainer:
    """Fits S(qT; x1, x2, Q) to the cross-sections over H·G: the paper's Stage I."""

    def __init__(self, points: pd.DataFrame, settings: Stage1, device: str = "cpu") -> None:
        self.settings = settings
        self.layers = kernel_layers(settings)
        direct = points[["qT", "x1", "x2", "Q"]].to_numpy(np.float32)
        both = np.concatenate([direct, direct[:, [0, 2, 1, 3]]])
        self._columns = [constant(column[None, :, None]) for column in both.T]
        panel_size = points.groupby("panel")["qT"].transform("size").to_numpy(float)
        self._panel_weights = panel_size**-settings.panel_balance
        self._engine = engine = engine_for(device)
        self._evaluated = engine.compiled(self.losses_and_gradient)
        self._stepped = engine.compiled(adam_step)

    @np.errstate(all="ignore")  # a replica that diverges is set aside
    def train(self, replicas: Sequence[Replica]) -> list[KernelFit]:
        """Train a stack of replicas: the later layers first, then all."""
        weights = np.stack([initial_weights(self.settings, r.rng("stage1")) for r in replicas])
        task = self.task(replicas)
        late_layers = len(self.layers) - len(self.settings.widths) // 2
        frozen_epochs = min(self.settings.frozen_epochs, self.settings.max_epochs // 2)
        schedule = [
            (late_layers, frozen_epochs),
            (len(self.layers), self.settings.max_epochs - frozen_epochs),
        ]
        stages = []
        for free, limit in schedule:
            weights, history, epochs = self.run_stage(weights, free, limit, task)
            stages.append([history[:n, i] for i, n in enumerate(epochs)])
        return [
            KernelFit(trained, np.concatenate([first, second]), (len(first), len(second)))
            for trained, first, second in zip(weights, *stages, strict=True)
        ]

    def task(self, replicas: Sequence[Replica]) -> list[Array]:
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
        return list(constant(np.array(rows).swapaxes(0, 1)))

    def losses_and_gradient(
        self, weights: Tensor, free: int, task: list[Tensor]
    ) -> tuple[Tensor, Tensor]:
        """The training and validation losses (replicas, 2), and the gradient of the first.

        The gradient is zero for all but the last `free` layers.
        """
        xp, (target, training, validation) = library_of(weights), task
        backend = StackedBackend(self.layers, weights)
        # Both orderings go through the network as one matrix.
        both = ordered_kernel(backend, self.settings, *self._columns)[..., 0]
        miss = 0.5 * (both[:, : target.shape[1]] + both[:, target.shape[1] :]) - target
        losses = [xp.sum(shares * miss * miss, axis=1) for shares in (training, validation)]
        by_both = xp.concatenate([training * miss] * 2, axis=1)[..., None]
        layers = islice(by_outputs(backend, self.settings, by_both), free)
        parts = [backend.gradient(name, by_output) for name, by_output in layers][::-1]
        frozen = xp.zeros_like(weights[:, : sum(layer.size for layer in self.layers[:-free])])
        return xp.stack(losses, axis=1), xp.concatenate([frozen, *parts], axis=1)

    def run_stage(
        self, weights: Array, free: int, limit: int, task: list[Array]
    ) -> tuple[Array, Array, Array]:
        """Train the last `free` layers for up to `limit` epochs.

        It gives the weights with the best validation loss, the losses (epochs, replicas, 2), and
        each replica's number of epochs.
        """
        count = len(weights)
        state = _State(
            best_losses=np.full((count, 2), np.inf, np.float32),
            stalled=np.zeros((count, 2), int),
            crossed=np.zeros(count, int),
            rate=np.full(count, self.settings.learning_rate, np.float32),
            active=np.ones(count, bool),
            epochs=np.zeros(count, int),
        )
        history = np.zeros((limit, count, 2), np.float32)
        adam, task = self._engine.placed((adam_start(weights), task))
        best = adam.weights
        for index in range(limit):
            history[index], gradient = self._evaluated(adam.weights, free, task)
            state, improved = self._judge(state, index, history[index])
            if improved.any():
                best = library_of(best).where(improved[:, None], adam.weights, best)
            if not state.active.any():
                break
            rate = min(1.0, (index + 1) / _WARM_UP_EPOCHS) * state.rate[:, None]
            adam = self._stepped(adam, gradient, rate, np.array(index))
        return np.asarray(best), history, state.epochs

    def _judge(self, state: _State, index: int, losses: Array) -> tuple[_State, Array]:
        """Lower the rate on a plateau, and apply the crossover rule.

        It also says for which replicas the validation loss is the best so far.
        """
        settings = self.settings
        improved = state.active[:, None] & (
            losses < state.best_losses * (1 - _IMPROVEMENT) - _IMPROVEMENT
        )
        stalled = np.where(improved, 0, state.stalled + 1)
        plateau = (stalled[:, 0] > 0) & (stalled[:, 0] % settings.plateau == 0)
        above = losses[:, 1] > losses[:, 0] * (1 + settings.tolerance)
        burnt_in = index >= settings.burn_in
        crossed = np.where(burnt_in & above & ~improved[:, 1], state.crossed + 1, 0)
        exhausted = burnt_in & (stalled[:, 1] >= _LONG_STALL * settings.patience)
        stop = (crossed >= settings.patience) | exhausted | ~np.isfinite(losses[:, 0])
        judged = _State(
            best_losses=np.where(improved, losses, state.best_losses),
            stalled=stalled,
            crossed=crossed,
            rate=np.where(plateau, state.rate * _RATE_FACTOR, state.rate),
            active=state.active & ~stop,
            epochs=state.epochs + state.active,
        )
        return judged, improved[:, 1]
