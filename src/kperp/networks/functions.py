"""The elementwise functions of the networks, by name, for arrays and tensors alike."""

from collections.abc import Callable

import numpy as np

from kperp.arrays import Tensor
from kperp.numerics.library import library_of, sigmoid, single, softplus

_OWN: dict[str, Callable[[Tensor], Tensor]] = {
    "relu": lambda x: library_of(x).maximum(x, np.float32(0)),
    "softplus": softplus,
    "swish": lambda x: x * sigmoid(x),
}


def _slope_of_swish(x: Tensor, _: Tensor) -> Tensor:
    gate = sigmoid(x)
    return gate * (1 + x * (1 - gate))


# The derivative of each activation, from its input x and its output y.
SLOPES: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "relu": lambda x, _: single(x > 0),
    "softplus": lambda x, _: sigmoid(x),
    "swish": _slope_of_swish,
    "tanh": lambda _, y: 1 - y * y,
}


def applied(function: str, inputs: Tensor) -> Tensor:
    """An activation of `SLOPES`, or one of NumPy's functions such as `log`."""
    return (_OWN.get(function) or getattr(library_of(inputs), function))(inputs)
