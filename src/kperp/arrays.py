"""Array type aliases."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# A TensorFlow or Keras tensor, or a NumPy array in code that serves all three.
Tensor = Any
