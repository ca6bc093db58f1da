"""A `Bilinear` form for training."""

from collections.abc import Mapping

from kperp.arrays import Tensor
from kperp.models.choice import PROTON_MODEL
from kperp.numerics.library import Scatter, constant, library_of, transposed
from kperp.theory.bilinear import Bilinear
from kperp.theory.trainable.adjoints import MatrixConvolution
from kperp.theory.trainable.form import Derivatives, grouped


class TrainableBilinear:
    """The kernels and their Jacobian, from profiles of shape (replicas, places, radial nodes)."""

    def __init__(self, form: Bilinear) -> None:
        self.panel, self._reads, self._groups = form.panel, form.reads, grouped(form.panel)
        self.size, panels = len(form.panel), len(form.reads)
        # Of shape (panels, sides · terms, read).
        self._mixing = constant(form.mixing.reshape(panels, -1, form.reads.shape[1]))
        self._weights = constant(form.weights)
        self._convolution = MatrixConvolution(form.matrices)
        self._to_panels = Scatter(form.panel, panels)
        self._to_places = Scatter(form.reads, len(form.places))

    def sides(self, profile: Tensor) -> tuple[Tensor, Tensor]:
        """The left and the right profile of each term: (replicas, panels, terms, nodes)."""
        both = self._mixing @ library_of(profile).take(profile, self._reads, axis=1)
        terms = self._weights.shape[1]
        return both[:, :, :terms], both[:, :, terms:]

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        by_term = self._convolution.forward(*self.sides(values[PROTON_MODEL]))
        xp = library_of(by_term)
        return xp.sum(xp.take(by_term, self.panel, axis=1) * self._weights, axis=(2, 3))

    def gradient(self, values: Mapping[str, Tensor], by_kernel: Tensor) -> dict[str, Tensor]:
        xp, profile = library_of(by_kernel), values[PROTON_MODEL]
        by_term = self._to_panels(by_kernel[..., None, None] * self._weights)
        by_sides = self._convolution.adjoint(*self.sides(profile), by_term)
        by_read = transposed(self._mixing) @ xp.concatenate(by_sides, axis=2)
        by_read = xp.reshape(by_read, (profile.shape[0], -1, profile.shape[-1]))
        return {PROTON_MODEL: self._to_places(by_read)}

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        profile, (of_profile, of_head) = values[PROTON_MODEL], derivatives[PROTON_MODEL]
        xp, groups, count = library_of(profile), self._groups, profile.shape[0]
        reads, points = self._reads[groups.panel], groups.points.shape[1]
        partners = self._convolution.contract(xp.stack(self.sides(profile)[::-1], axis=2))
        # Axes: replica, group, side, term, point of the group, k.
        weights = self._weights[groups.points].swapaxes(1, 2)[:, None]
        chain = weights @ xp.take(partners, groups.panel, axis=1)
        chain = xp.reshape(chain, (count, len(reads), self._mixing.shape[1], -1))
        chain = transposed(self._mixing[groups.panel]) @ chain
        # Axes: replica, group, read place, n of the head, point of the group.
        chain = transposed(xp.reshape(chain, (count, *reads.shape, points, -1)))
        chain = xp.take(of_profile, reads, axis=1) @ chain
        # A panel reads few of the places, so only those enter its product with ∂head/∂θ.
        read = xp.take(of_head.dense(), reads, axis=1)
        read = xp.reshape(read, (count, len(reads), -1, of_head.size))
        by_group = transposed(xp.reshape(chain, (count, len(reads), -1, points))) @ read
        by_point = xp.take(xp.reshape(by_group, (count, -1, of_head.size)), groups.position, axis=1)
        return {PROTON_MODEL: transposed(by_point)}
