"""Adam (Kingma and Ba, arXiv:1412.6980) as a pure function, for stacks of replicas."""

from typing import NamedTuple

from kperp.arrays import Tensor
from kperp.numerics.library import library_of, single

_MEAN_DECAY = 0.9
_SQUARE_DECAY = 0.999


class Adam(NamedTuple):
    """The weights, and the running moments of their gradient."""

    weights: Tensor
    mean: Tensor
    square: Tensor


def adam_start(weights: Tensor) -> Adam:
    """The state before the first step, with zero moments."""
    zeros = library_of(weights).zeros_like(weights)
    return Adam(weights, zeros, zeros)


def adam_step(state: Adam, gradient: Tensor, rate: Tensor, step: Tensor) -> Adam:
    """One update; `step` counts from 0 and `rate` broadcasts against the weights."""
    xp, count = library_of(gradient), single(step + 1)
    mean = _MEAN_DECAY * state.mean + (1 - _MEAN_DECAY) * gradient
    square = _SQUARE_DECAY * state.square + (1 - _SQUARE_DECAY) * (gradient * gradient)
    rate = rate * (xp.sqrt(1 - _SQUARE_DECAY**count) / (1 - _MEAN_DECAY**count))
    return Adam(state.weights - rate * mean / (xp.sqrt(square) + 1e-9), mean, square)
