"""Checks of the arguments that users give to the calls of a fit."""

import math
import sys

import numpy as np
from numpy.typing import ArrayLike

from kperp.arrays import Array
from kperp.errors import KperpError


def broadcastable(**arguments: ArrayLike) -> list[Array]:
    """Copies of the arguments as arrays, once they are known to be numbers that broadcast."""
    arrays = {}
    for name, value in arguments.items():
        try:
            arrays[name] = np.array(value, float)
        except (TypeError, ValueError) as error:
            raise KperpError(f"{name} is not a number or an array of numbers: {error}") from None
    try:
        np.broadcast_shapes(*(values.shape for values in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
        raise KperpError(
            f"the shapes do not broadcast: {shapes}; for a grid give each argument its own axis, "
            "as in x[:, None]"
        ) from None
    return list(arrays.values())


def checked(**arguments: ArrayLike) -> list[Array]:
    """As `broadcastable`, for arguments that must also be physical."""
    arrays = broadcastable(**arguments)
    for name, values in zip(arguments, arrays, strict=True):
        if name.startswith(("x", "z")):
            rule, valid = f"0 < {name} ≤ 1", (values > 0) & (values <= 1)
        elif name in ("Q", "mu"):
            rule, valid = f"{name} > 0", values > 0
        else:
            rule, valid = f"{name} ≥ 0", values >= 0
        if (bad := values[~(valid & np.isfinite(values))]).size:
            raise KperpError(f"{name} = {bad[0]:g} is not allowed: give a finite value with {rule}")
    return arrays


def aligned(**arguments: ArrayLike) -> list[Array]:
    """As `checked`, with as many axes each."""
    arrays = checked(**arguments)
    axes = max(values.ndim for values in arrays)
    return [np.array(values, ndmin=axes) for values in arrays]


def convergent(power: float, k_max: float) -> float:
    """The power p, provided that ∫ d²k kᵖ s over k < `k_max` is a finite number."""
    [exponent] = broadcastable(power=power)
    if exponent.ndim or not np.isfinite(exponent):
        raise KperpError(f"power = {power!r} is not allowed: give one finite number")
    if exponent <= -2:
        raise KperpError(f"the moment of power {exponent:g} diverges at k = 0; give power > −2")
    if (exponent + 2) * math.log(k_max) > math.log(sys.float_info.max / math.tau):
        raise KperpError(f"the moment of power {exponent:g} overflows; give a smaller power")
    return float(exponent)
