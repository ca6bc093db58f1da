"""Models with a few parameters, each of which has a unit normal prior."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.models.curve import CurveModel
from kperp.models.formula_calls import CalledFormula
from kperp.models.trainable.base import Trainable
from kperp.models.trainable.jacobian import Block, HeadJacobian
from kperp.numerics.library import constant, library_of

# In widths of the prior. Double precision then gives a derivative to about 1e-7.
_DIFFERENCE_STEP = 1e-7


class Parametric(Trainable):
    """The head is a copy of the parameters for each place, and the polish moves all of them."""

    def __init__(self, names: Sequence[str], places: int) -> None:
        self._names, self._places = names, places
        self.size, self.polished = len(names), np.ones(len(names), bool)

    def initial_weights(self, rng: np.random.Generator) -> Array:
        return np.zeros(self.size, np.float32)

    def draw_centre(self, rng: np.random.Generator, fluctuated: bool) -> Array:
        return np.asarray(fluctuated * rng.normal(size=self.size))

    def head(self, weights: Tensor) -> tuple[Tensor, tuple[()]]:
        return library_of(weights).tile(weights[:, None], (1, self._places, 1)), ()

    def head_jacobian(self, weights: Tensor, trace: tuple[()]) -> HeadJacobian:
        xp, identity = library_of(weights), np.eye(self.size, dtype=np.float32)[None, None]
        return HeadJacobian(Block(xp.tile(identity, (weights.shape[0], self._places, 1, 1))))

    def head_gradient(self, weights: Tensor, trace: tuple[()], by_head: Tensor) -> Tensor:
        return library_of(by_head).sum(by_head, axis=1)

    def offset(self, weights: Tensor, centre: Tensor) -> Tensor:
        return weights - centre

    def rough_centre(self, centre: Tensor) -> Tensor:
        # Such weak data would let a low draw take a term to zero, where no gradient revives it.
        return 0 * centre

    def parameters(self, weights: Array) -> dict[str, float]:
        return dict(zip(self._names, map(float, weights), strict=True))


class TrainableCurve(Parametric):
    """A curve at fixed values of b."""

    def __init__(self, model: CurveModel, b: Array) -> None:
        super().__init__(model.names, places=1)
        self._model, self._b = model, constant(b)

    def parameters(self, weights: Array) -> dict[str, float]:
        return super().parameters(self._model.unit * weights.astype(float))

    def values(self, head: Tensor) -> Tensor:
        return self._model.curve(self._each(head), self._b)

    def values_jacobian(self, head: Tensor) -> Tensor:
        return library_of(head).stack(self._model.slopes(self._each(head), self._b), axis=2)

    def _each(self, head: Tensor) -> list[Tensor]:
        return [head[..., n, None] for n in range(self.size)]


class TrainableFormula(Parametric):
    """A user's Formula, which NumPy evaluates and finite differences differentiate.

    `requested` maps the head to the values, and `tabulated` one replica's weights to its table.
    """

    compiles = False

    def __init__(
        self,
        formula: CalledFormula,
        places: int,
        requested: Callable[[Array], Array],
        tabulated: Callable[[Array], Array],
    ) -> None:
        super().__init__(formula.names, places)
        self._formula, self._requested, self._tabulated = formula, requested, tabulated

    def values(self, head: Array) -> Array:
        return self._requested(head.astype(float)).astype(np.float32)

    def values_jacobian(self, head: Array) -> Array:
        steps = np.r_[np.zeros((1, self.size)), _DIFFERENCE_STEP * np.eye(self.size)]
        values = self._requested(head + steps[:, None, None])
        return (np.moveaxis(values[1:] - values[0], 0, 2) / _DIFFERENCE_STEP).astype(np.float32)

    def stored(self, weights: Array) -> Array:
        with np.errstate(all="ignore"):  # a replica that is not finite is set aside
            return self._tabulated(weights.astype(float)).ravel().astype(np.float32)

    def parameters(self, weights: Array) -> dict[str, float]:
        return super().parameters(self._formula.natural(weights.astype(float)))

    def resumed(self, stored: Array, parameters: Mapping[str, float]) -> Array:
        return self._formula.in_widths(np.array([parameters[name] for name in self._names]))
