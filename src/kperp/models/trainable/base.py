"""What training asks of a Model.

A Model's weights give its `head`, an array (replicas, places, n). The head at a place gives the
requested values there, and the residuals of its prior. Training needs the derivative of each
step, and joins them by the chain rule. All of it serves both libraries of `numerics.library`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.models.trainable.jacobian import HeadJacobian
from kperp.numerics.library import library_of


class Trainable(ABC):
    """A Model at the places of one Request. Weights have the shape (replicas, size).

    Attributes:
        size: How many weights are trained.
        polished: Which of them the polish moves. Adam moves all.
        prior_width: The width of the normal prior on each polished weight.
        compiles: Whether it takes tensors, as a GPU needs. Otherwise NumPy trains it on the CPU.
    """

    size: int
    polished: Array
    prior_width: float = 1.0
    compiles: bool = True

    @abstractmethod
    def initial_weights(self, rng: np.random.Generator) -> Array:
        """Where one replica's training starts."""

    @abstractmethod
    def draw_centre(self, rng: np.random.Generator, fluctuated: bool) -> Array:
        """The centre of one replica's prior, which is drawn from the prior if it is `fluctuated`.

        Such draws make the replicas spread as the prior does wherever the data say nothing.
        """

    @abstractmethod
    def head(self, weights: Tensor) -> tuple[Tensor, Any]:
        """The head (replicas, places, n), and a trace of what its derivatives need again."""

    @abstractmethod
    def head_jacobian(self, weights: Tensor, trace: Any) -> HeadJacobian:
        """The head's derivative by each polished weight, in widths of its prior."""

    @abstractmethod
    def head_gradient(self, weights: Tensor, trace: Any, by_head: Tensor) -> Tensor:
        """The derivative by all weights, from that by the head."""

    @abstractmethod
    def values(self, head: Tensor) -> Tensor:
        """The requested values, of shape (replicas, places, nodes)."""

    @abstractmethod
    def values_jacobian(self, head: Tensor) -> Tensor:
        """Their derivative by the head at the same place: (replicas, places, n, nodes)."""

    def residuals(self, head: Tensor, centre: Tensor | None, slack: Tensor) -> Tensor:
        """The prior on the head as residuals whose squares add to χ². There may be none.

        They are linear in head − centre. `head` has a further last axis, which the result keeps:
        (replicas, residuals, columns). Without a centre they give the prior's Jacobian.
        A `slack` above zero relaxes its stiffest directions.
        """
        return library_of(head).zeros((head.shape[0], 0, head.shape[-1]), np.float32)

    def residuals_gradient(self, head: Tensor, by_residuals: Tensor, slack: Tensor) -> Tensor:
        """The derivative by the head, from that (replicas, residuals) by the `residuals`."""
        return library_of(head).zeros_like(head)

    def offset(self, weights: Tensor, centre: Tensor) -> Tensor:
        """How far the polished weights lie from the centre of their prior when the polish starts.

        It is in units of `prior_width`. By default that prior is centred where Adam left them.
        """
        return library_of(weights).zeros((weights.shape[0], int(self.polished.sum())), np.float32)

    def rough_centre(self, centre: Tensor) -> Tensor:
        """The centre to use while the errors have a floor."""
        return centre

    def stored(self, weights: Array) -> Array:
        """What results keep of one replica, from which the Model's NumPy side evaluates it."""
        return weights

    def resumed(self, stored: Array, parameters: Mapping[str, float]) -> Array:
        """One replica's weights again, from what `stored` and `parameters` made of them."""
        return stored

    def parameters(self, weights: Array) -> dict[str, float]:
        """One replica's parameters by name, for a Model that has few."""
        return {}
