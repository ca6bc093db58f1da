"""The differentiable map from the weights of all Models to the kernels at the fitted points."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.models.trainable.base import Trainable
from kperp.numerics.radial import RadialNodes
from kperp.theory.theory import Theory
from kperp.theory.trainable.form import Derivatives


class Solution(NamedTuple):
    """What a stack of replicas' weights give. The first two are by the name of each Model."""

    heads: dict[str, Tensor]  # (replicas, places, n)
    values: dict[str, Tensor]  # (replicas, places, nodes)
    kernel: Tensor  # (replicas, points)


class ForwardMap:
    """A theory's form and the Models that it reads, in TensorFlow.

    Training holds each replica's weights as one row, with those of one Model after another.
    """

    def __init__(self, theory: Theory, settings: Stage2) -> None:
        self.settings, self.qT = settings, theory.points["qT"].to_numpy()
        self.nodes = RadialNodes(settings.quadrature.profile_nodes, settings.quadrature.k_max)
        form = theory.form(self.nodes, settings.quadrature)
        self.form = form.trainable()
        self.models: dict[str, Trainable] = {
            name: model.trainable(form.requests[name], self.nodes)
            for name, model in theory.models(settings).items()
        }
        self.compiles = all(model.compiles for model in self.models.values())
        ends = np.cumsum([model.size for model in self.models.values()])
        self._columns = {
            name: slice(int(end) - model.size, int(end))
            for (name, model), end in zip(self.models.items(), ends, strict=True)
        }

    def split(self, weights: Tensor) -> dict[str, Tensor]:
        """The weights of each Model, from rows that hold those of all."""
        return {name: weights[..., columns] for name, columns in self._columns.items()}

    def joined(self, weights: Mapping[str, Array]) -> Array:
        """The inverse of `split`."""
        return np.concatenate([weights[name] for name in self.models], axis=-1)

    def solve(self, heads: dict[str, Tensor]) -> Solution:
        """The values and the kernels that follow from the Models' heads."""
        values = {name: model.values(heads[name]) for name, model in self.models.items()}
        return Solution(heads, values, self.form.kernel(values))

    def __call__(self, weights: Tensor) -> Solution:
        by_model = self.split(weights).items()
        return self.solve({name: self.models[name].head(part) for name, part in by_model})

    def kernel_jacobian(self, solution: Solution, of_heads: Mapping[str, Tensor]) -> Tensor:
        """∂kernel/∂θ of shape (replicas, points, θ), for the θ of one Model after another.

        `of_heads` holds each Model's ∂head/∂θ, of shape (replicas, places, n, θ).
        """
        derivatives = {
            name: Derivatives(model.values_jacobian(solution.heads[name]), of_heads[name])
            for name, model in self.models.items()
        }
        jacobians = self.form.jacobian(solution.values, derivatives)
        return tf.concat([jacobians[name] for name in self.models], axis=-1)
