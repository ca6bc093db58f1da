"""The convolution as matrix products, with its hand-written adjoint."""

from kperp.arrays import Array, Tensor
from kperp.numerics.library import library_of, times


class MatrixConvolution:
    """From untapered profiles (..., nodes) to s1ᵀ W s2 for each symmetric W of `matrices`."""

    def __init__(self, matrices: Array, dtype: str = "float32") -> None:
        self._matrix = matrices.reshape(-1, matrices.shape[-1]).T.astype(dtype)

    def contract(self, profile: Tensor) -> Tensor:
        """W(qT) s, which is also ∂S/∂(the other profile): shape (..., qT, nodes)."""
        shape = (*profile.shape[:-1], -1, profile.shape[-1])
        return library_of(profile).reshape(times(profile, self._matrix), shape)

    def forward(self, left: Tensor, right: Tensor) -> Tensor:
        return (self.contract(right) @ left[..., None])[..., 0]

    def adjoint(self, left: Tensor, right: Tensor, upstream: Tensor) -> tuple[Tensor, Tensor]:
        by_left, by_right = (upstream[..., None, :] @ self.contract(s) for s in (right, left))
        return by_left[..., 0, :], by_right[..., 0, :]
