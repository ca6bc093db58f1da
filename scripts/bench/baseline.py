"""The paper's literal recipe, written as a careful TensorFlow user would write it."""

import time

import keras
import numpy as np
import pandas as pd
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.run import Config
from kperp.export.keras_models import kernel_model
from kperp.models.film import FilmNetwork
from kperp.networks.stacked_backend import StackedBackend
from kperp.numerics.convolution import ReferenceRule
from kperp.numerics.library import constant
from kperp.numerics.radial import taper
from kperp.replicas.draws import Replica
from kperp.stage1 import network as kernel_network
from kperp.stage2.convolution import ReferenceConvolution


def epoch_seconds(
    config: Config, points: pd.DataFrame, replica: Replica, epochs: int = 40
) -> float:
    """Keras `fit` with batch 64, validation and the plateau callback, after a warm-up."""
    weights = kernel_network.initial_weights(config.stage1, replica.rng("stage1"))
    model = kernel_model(config.stage1, weights)
    model.compile(keras.optimizers.Adam(config.stage1.learning_rate), "mse", weighted_metrics=[])
    rows = points[["qT", "x1", "x2", "Q"]].to_numpy()
    target, weight = replica.value / replica.factor, (replica.factor / replica.sigma) ** 2
    ends: list[float] = []
    clock = keras.callbacks.LambdaCallback(on_epoch_end=lambda *_: ends.append(time.perf_counter()))
    model.fit(
        rows,
        target,
        sample_weight=weight,
        batch_size=64,
        epochs=epochs,
        validation_split=config.stage1.validation,
        callbacks=[keras.callbacks.ReduceLROnPlateau(), clock],
        verbose=0,
    )
    return float(np.median(np.diff(ends)))


def step_seconds(
    config: Config, points: pd.DataFrame, replica: Replica, labels: Array, steps: int = 5
) -> float:
    """One Adam step through the 4096 × 64 evaluator under `tf.function`, after a warm-up.

    It gets every saving that leaves the quadrature as printed: the network runs once for each
    distinct (x, Q), not for each point, and the interpolation stencils are precomputed.
    """
    settings, network = config.stage2, FilmNetwork(config.stage2)
    rule, panels = ReferenceRule(settings.quadrature), points.groupby("panel").first()
    convolve = ReferenceConvolution(rule, points["qT"].to_numpy(), points["panel"].to_numpy())
    x = constant(np.r_[panels["x1"], panels["x2"]][None, :, None, None])
    Q = constant(np.r_[panels["Q"], panels["Q"]][None, :, None, None])
    k, tapered = constant(rule.k[None, None, :, None]), constant(taper(rule.k, rule.k[-1]))
    weights = keras.Variable(network.initial_weights(replica.rng("stage2"))[None])
    optimiser = keras.optimizers.Adam(1e-3)

    @tf.function
    def step() -> Tensor:
        with tf.GradientTape() as tape:
            backend = StackedBackend(network.layers, tf.convert_to_tensor(weights.value))
            slope = network.slope(backend, x, k, Q)[0, ..., 0]
            integral = tf.cumsum((slope[:, 1:] + slope[:, :-1]) * constant(rule.steps / 2), axis=1)
            shape = tf.exp(-tf.pad(integral, [[0, 0], [1, 0]])) * tapered
            profile = shape / tf.reduce_sum(shape * constant(rule.weights), 1, keepdims=True)
            kernel = convolve(*tf.split(profile, 2))
            pulls = (kernel * constant(replica.factor) - constant(replica.value)) / constant(
                replica.sigma
            )
            loss = tf.reduce_mean((kernel - labels) ** 2 + settings.cross_section_weight * pulls**2)
        optimiser.apply(tape.gradient(loss, [weights.value]), [weights])
        return loss

    ends = []
    for _ in range(steps + 1):
        step().numpy()
        ends.append(time.perf_counter())
    return float(np.median(np.diff(ends)))
