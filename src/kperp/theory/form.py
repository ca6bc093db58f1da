"""A form: the kernels of some points as a function of what the Models give.

A point's prediction is its kernel times a factor that depends on the collinear members alone. A
form is plain data, and knows the Models only by name.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.models.model import Request

if TYPE_CHECKING:
    from kperp.theory.trainable.form import TrainableForm


class Form(Protocol):
    """What evaluation and training ask of a form."""

    @property
    def requests(self) -> Mapping[str, Request]:
        """What it wants of each Model, by the Model's name."""

    def __call__(self, values: Mapping[str, Array]) -> Array:
        """The kernel of each point, from one replica's requested values."""

    def trainable(self) -> "TrainableForm":
        """The same function with its Jacobian, for a stack of replicas."""


@dataclass(frozen=True)
class JoinedForm:
    """The forms of several Processes. `rows` holds the positions of each one's points."""

    forms: Sequence[Form]
    rows: Sequence[Array]

    @cached_property
    def order(self) -> Array:
        """The position of each point among the forms' points, taken one form after another."""
        return np.argsort(np.concatenate(self.rows))

    @cached_property
    def requests(self) -> Mapping[str, Request]:
        requests: dict[str, Request] = {}
        for form in self.forms:
            for name, request in form.requests.items():
                if not requests.setdefault(name, request).equals(request):
                    raise KperpError(
                        f"these data cannot be fitted together: their processes want the Model "
                        f"{name!r} at different places"
                    )
        return requests

    def __call__(self, values: Mapping[str, Array]) -> Array:
        return np.concatenate([form(values) for form in self.forms])[self.order]

    def trainable(self) -> "TrainableForm":
        from kperp.theory.trainable.form import TrainableJoined

        return TrainableJoined([form.trainable() for form in self.forms], self.order)
