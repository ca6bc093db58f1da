"""The types of arrays, and how nested ones are stacked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A TensorFlow or Keras tensor, or a NumPy array in code that serves all three.
Tensor = Any


def stacked(parts: Sequence[Any]) -> Any:
    """Arrays with a new first axis over the parts, each an array or nested dictionaries of them."""
    if isinstance(parts[0], dict):
        return {key: stacked([part[key] for part in parts]) for key in parts[0]}
    return np.array(parts)
