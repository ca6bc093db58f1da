"""Adam (Kingma and Ba, arXiv:1412.6980) as a pure function, for compiled loops over stacks."""

from typing import NamedTuple

import tensorflow as tf

from kperp.arrays import Tensor

_MEAN_DECAY = 0.9
_SQUARE_DECAY = 0.999


class Adam(NamedTuple):
    """The weights, and the running moments of their gradient."""

    weights: Tensor
    mean: Tensor
    square: Tensor


def adam_start(weights: Tensor) -> Adam:
    """The state before the first step, with zero moments."""
    return Adam(weights, tf.zeros_like(weights), tf.zeros_like(weights))


def adam_step(state: Adam, gradient: Tensor, rate: Tensor, step: Tensor) -> Adam:
    """One update; `step` counts from 0 and `rate` broadcasts against the weights."""
    count = tf.cast(step + 1, tf.float32)
    mean = _MEAN_DECAY * state.mean + (1 - _MEAN_DECAY) * gradient
    square = _SQUARE_DECAY * state.square + (1 - _SQUARE_DECAY) * tf.square(gradient)
    rate = rate * (tf.sqrt(1 - _SQUARE_DECAY**count) / (1 - _MEAN_DECAY**count))
    return Adam(state.weights - rate * mean / (tf.sqrt(square) + 1e-9), mean, square)
