"""A `RatioForm` in TensorFlow."""

from collections.abc import Mapping

from kperp.arrays import Tensor
from kperp.theory.ratio.form import divided
from kperp.theory.trainable.form import Derivatives, TrainableForm


class TrainableRatio:
    """The ratios r = N/D and their Jacobian ∂r = (∂N − r ∂D)/D, from a form of N and D in turn."""

    def __init__(self, both: TrainableForm) -> None:
        self._both = both

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        return divided(self._both.kernel(values))

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        kernels = self._both.kernel(values)
        ratio, denominator = divided(kernels)[..., None], kernels[:, 1::2, None]
        return {
            name: (of_both[:, 0::2] - ratio * of_both[:, 1::2]) / denominator
            for name, of_both in self._both.jacobian(values, derivatives).items()
        }
