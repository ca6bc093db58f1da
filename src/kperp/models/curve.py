"""Small Models of a curve g(b), which damps a TMD by exp(−rate · g(b))."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.models.model import Model, Request
from kperp.numerics.radial import RadialNodes

if TYPE_CHECKING:
    from kperp.models.trainable.base import Trainable


class CurveModel(Model):
    """A function of b with a few named parameters, each of which has a normal prior about zero.

    The weights are the parameters over `unit`, that prior's width, so that each has a unit prior.
    """

    def __init__(self, names: Sequence[str], unit: float = 1.0) -> None:
        self.names, self.size, self.unit = tuple(names), len(names), unit

    @abstractmethod
    def curve(self, parameters: Sequence[Tensor], b: Array) -> Tensor:
        """g at b in GeV⁻¹, for weights in the order of `names` that broadcast with b."""

    @abstractmethod
    def slopes(self, parameters: Sequence[Tensor], b: Array) -> list[Tensor]:
        """The derivative of `curve` by each weight, in the shape of `curve`."""

    def values(self, weights: Array, b: Array) -> Array:
        """g for each row of `weights`, of shape (*weights.shape[:-1], *b.shape)."""
        parameters = np.moveaxis(np.asarray(weights, float), -1, 0)
        return np.asarray(self.curve(list(parameters[(..., *[None] * b.ndim)]), b))

    def evaluator(self, request: Request, nodes: RadialNodes) -> Callable[[Array], Array]:
        b = request.b
        assert b is not None, "a curve is always wanted at values of b"
        return lambda weights: self.values(weights[None], b)

    def trainable(self, request: Request, nodes: RadialNodes) -> "Trainable":
        from kperp.models.trainable.parametric import TrainableCurve

        assert request.b is not None, "a curve is always wanted at values of b"
        return TrainableCurve(self, request.b)
