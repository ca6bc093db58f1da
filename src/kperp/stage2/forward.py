"""The differentiable map from the weights of all Models to the kernels at the fitted points."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.config.training import Stage2
from kperp.models.trainable.base import Trainable
from kperp.models.trainable.jacobian import HeadJacobian
from kperp.numerics.library import library_of
from kperp.numerics.radial import RadialNodes
from kperp.theory.theory import Theory
from kperp.theory.trainable.form import Derivatives


class Solution(NamedTuple):
    """What a stack of replicas' weights give. All but the kernel are by the name of each Model."""

    heads: dict[str, Tensor]  # (replicas, places, n)
    traces: dict[str, Any]  # of the way to each head
    values: dict[str, Tensor]  # (replicas, places, nodes)
    kernel: Tensor  # (replicas, points)


def consecutive(sizes: Mapping[str, int]) -> dict[str, slice]:
    """Where each of these blocks lies, if one follows another."""
    ends = np.cumsum([*sizes.values()]).tolist()
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


class ForwardMap:
    """A theory's form and the Models that it reads, with their derivatives.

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
        self._columns = consecutive({name: model.size for name, model in self.models.items()})

    def split(self, weights: Tensor) -> dict[str, Tensor]:
        """The weights of each Model, from rows that hold those of all."""
        return {name: weights[..., columns] for name, columns in self._columns.items()}

    def joined(self, weights: Mapping[str, Array]) -> Array:
        """The inverse of `split`."""
        return np.concatenate([weights[name] for name in self.models], axis=-1)

    def __call__(self, weights: Tensor) -> Solution:
        heads, traces, values = {}, {}, {}
        for name, of_model in self.split(weights).items():
            heads[name], traces[name] = self.models[name].head(of_model)
            values[name] = self.models[name].values(heads[name])
        return Solution(heads, traces, values, self.form.kernel(values))

    def gradient(
        self, weights: Tensor, solution: Solution, by_kernel: Tensor, by_heads: Mapping[str, Tensor]
    ) -> Tensor:
        """The derivative by all weights of a loss that depends on the kernels and on the heads."""
        by_values, parts = self.form.gradient(solution.values, by_kernel), []
        for name, of_model in self.split(weights).items():
            model = self.models[name]
            chained = model.values_jacobian(solution.heads[name]) @ by_values[name][..., None]
            by_head = by_heads[name] + chained[..., 0]
            parts.append(model.head_gradient(of_model, solution.traces[name], by_head))
        return library_of(weights).concatenate(parts, axis=1)

    def head_jacobians(self, weights: Tensor, solution: Solution) -> dict[str, HeadJacobian]:
        """Each Model's ∂head/∂θ, where θ are its polished weights in widths of their prior."""
        return {
            name: self.models[name].head_jacobian(of_model, solution.traces[name])
            for name, of_model in self.split(weights).items()
        }

    def kernel_jacobian(self, solution: Solution, of_heads: Mapping[str, HeadJacobian]) -> Tensor:
        """∂kernel/∂θ of shape (replicas, θ, points), for the θ of one Model after another."""
        derivatives = {
            name: Derivatives(model.values_jacobian(solution.heads[name]), of_heads[name])
            for name, model in self.models.items()
        }
        jacobians = self.form.jacobian(solution.values, derivatives)
        return library_of(solution.kernel).concatenate([jacobians[n] for n in self.models], axis=1)
