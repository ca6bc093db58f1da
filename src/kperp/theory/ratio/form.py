"""The form of ratios, from that of their numerators and denominators."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from kperp.arrays import Array, Tensor
from kperp.models.model import Request
from kperp.theory.form import Form

if TYPE_CHECKING:
    from kperp.theory.trainable.form import TrainableForm


def divided(both: Tensor) -> Tensor:
    """The ratios, from a last axis that holds each numerator and then its denominator."""
    return both[..., 0::2] / both[..., 1::2]


@dataclass(frozen=True)
class RatioForm:
    """kernel_i = K_{2i} / K_{2i+1}, with K the kernels of the form `both`."""

    both: Form

    @property
    def requests(self) -> Mapping[str, Request]:
        return self.both.requests

    def __call__(self, values: Mapping[str, Array]) -> Array:
        kernels: Array = divided(self.both(values))
        return kernels

    def trainable(self) -> "TrainableForm":
        from kperp.theory.trainable.ratio import TrainableRatio

        return TrainableRatio(self.both.trainable())
