"""A `RatioForm` for training."""

from collections.abc import Mapping

from kperp.arrays import Tensor
from kperp.numerics.library import library_of
from kperp.theory.ratio.form import divided
from kperp.theory.trainable.form import Derivatives, TrainableForm


class TrainableRatio:
    """The ratios r = N/D and their Jacobian ∂r = (∂N − r ∂D)/D, from a form of N and D in turn."""

    def __init__(self, both: TrainableForm) -> None:
        self._both, self.size = both, both.size // 2

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        return divided(self._both.kernel(values))

    def gradient(self, values: Mapping[str, Tensor], by_kernel: Tensor) -> dict[str, Tensor]:
        xp, kernels = library_of(by_kernel), self._both.kernel(values)
        by_numerator = by_kernel / kernels[:, 1::2]
        by_both = xp.stack([by_numerator, -divided(kernels) * by_numerator], axis=-1)
        return self._both.gradient(values, xp.reshape(by_both, kernels.shape))

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        kernels = self._both.kernel(values)
        ratio, denominator = divided(kernels)[:, None], kernels[:, None, 1::2]
        return {
            name: (of_both[..., 0::2] - ratio * of_both[..., 1::2]) / denominator
            for name, of_both in self._both.jacobian(values, derivatives).items()
        }
