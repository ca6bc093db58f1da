"""A `Product` form for training."""

from collections.abc import Mapping

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.models.collins_soper import KERNEL_MODEL
from kperp.numerics.library import Scatter, constant, decay, library_of, single, transposed
from kperp.theory.sidis.form import LARGEST_EXPONENT, Leg, Product
from kperp.theory.trainable.form import Derivatives, grouped


class TrainableProduct:
    """The kernels and their Jacobian, from values of shape (replicas, places, b).

    The comments name the axes as `Product` does, with r for the replica, p for the panel and g for
    a group of points i within one. Q and the modes are one axis, c.
    """

    def __init__(self, form: Product) -> None:
        groups = grouped(form.panel)
        self._proton, self._fragmentation = (
            _TrainableLeg(leg, groups.panel) for leg in (form.proton, form.fragmentation)
        )
        panels, nodes, _, modes, labels, *self._x_and_k = form.couplings.shape
        self.size, self._groups = len(form.panel), groups
        self._to_panels = Scatter(groups.panel, panels)
        weights = form.weights[groups.points] * groups.filled[..., None, None, None, None]
        # Of shape (g, i, z · c · b), and (g, b, z, i, c).
        self._weights = constant(weights.reshape(*groups.points.shape, -1))
        by_b = weights.reshape(*groups.points.shape, nodes, -1, weights.shape[-1])
        self._by_b = constant(by_b.transpose(0, 4, 2, 1, 3))
        self._rates = constant(np.repeat(form.rates, modes, axis=1)[:, None, :, None])
        couplings = form.couplings.reshape(panels, nodes, -1, labels, np.prod(self._x_and_k))
        # Of shape (p, z · c · l, x · k), and (p, z, c · x · k, l).
        self._on_proton = constant(couplings.reshape(panels, -1, couplings.shape[-1]))
        self._on_fragmentation = constant(transposed(couplings).reshape(panels, nodes, -1, labels))

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        with_s, d, damping = self._factors(values)
        xp, count = library_of(d), d.shape[0]
        learned = self._of_groups(_learned(with_s, d) * damping)
        kernels = self._weights @ xp.reshape(learned, (count, len(self._weights), -1, 1))
        return xp.take(xp.reshape(kernels, (count, -1)), self._groups.position, axis=1)

    def gradient(self, values: Mapping[str, Tensor], by_kernel: Tensor) -> dict[str, Tensor]:
        with_s, d, damping = self._factors(values)
        xp, (count, panels, nodes, *_, size) = library_of(d), d.shape
        by_groups = xp.take(by_kernel, self._groups.points, axis=1)[:, :, None] @ self._weights
        by_learned = xp.reshape(self._to_panels(by_groups), (count, panels, nodes, -1, size))
        by_learned = by_learned * damping
        by_with_s = xp.reshape(
            by_learned[..., None, :] * d[:, :, :, None], (count, panels, -1, size)
        )
        by_s = xp.reshape(
            transposed(self._on_proton) @ by_with_s, (count, panels, *self._x_and_k, -1)
        )
        by_d = xp.einsum("rpzcb,rpzclb->rpzlb", by_learned, with_s)
        by_g = xp.sum(by_learned * _learned(with_s, d) * self._slopes(values), axis=(1, 2, 3))
        return {
            self._proton.model: self._proton.gradient(by_s),
            self._fragmentation.model: self._fragmentation.gradient(by_d),
            KERNEL_MODEL: by_g[:, None],
        }

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        with_s, d, damping = self._factors(values)
        xp, count, size = library_of(d), d.shape[0], d.shape[-1]
        with_d = xp.reshape(self._on_fragmentation @ d, (*with_s.shape[:4], -1, size))
        with_g = (_learned(with_s, d) * self._slopes(values))[..., None, :]

        def weighted(of_panels: Tensor) -> Tensor:
            """The sum over c, from (r, p, z, c, any, b) to (r, g, b, z, i, any)."""
            damped = xp.transpose(of_panels * damping[..., None, :], (0, 1, 5, 2, 3, 4))
            return self._by_b @ self._of_groups(damped)

        by_s, by_g = (xp.sum(weighted(part), axis=3) for part in (with_d, with_g))
        by_s = xp.reshape(by_s, (*by_s.shape[:4], *self._x_and_k))
        by_g = xp.reshape(xp.transpose(by_g, (0, 4, 2, 1, 3)), (count, 1, size, -1))
        proton, fragmentation = self._proton, self._fragmentation
        of_groups = {
            KERNEL_MODEL: derivatives[KERNEL_MODEL].chained(by_g),
            proton.model: proton.chained(
                xp.transpose(by_s, (0, 5, 1, 4, 3, 2)), derivatives[proton.model]
            ),
            fragmentation.model: fragmentation.chained(
                xp.transpose(weighted(with_s), (0, 5, 1, 3, 4, 2)), derivatives[fragmentation.model]
            ),
        }
        position = self._groups.position
        return {name: xp.take(part, position, axis=-1) for name, part in of_groups.items()}

    def _factors(self, values: Mapping[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """Σ couplings · s̃ (r, p, z, c, l, b), d̃ (r, p, z, l, b) and exp(−rate · g_K)."""
        s, d = (leg.interpolated(values[leg.model]) for leg in (self._proton, self._fragmentation))
        xp = library_of(s)
        with_s = self._on_proton @ xp.reshape(s, (*s.shape[:2], -1, s.shape[-1]))
        with_s = xp.reshape(with_s, (*d.shape[:3], -1, *d.shape[3:]))
        return with_s, d, decay(xp.minimum(self._exponent(values), np.float32(LARGEST_EXPONENT)))

    def _exponent(self, values: Mapping[str, Tensor]) -> Tensor:
        """−rate · g_K, of shape (r, p, 1, c, b)."""
        return -self._rates * values[KERNEL_MODEL][:, :, None, None]

    def _slopes(self, values: Mapping[str, Tensor]) -> Tensor:
        """The derivative of the damping's logarithm by g_K."""
        return -self._rates * single(self._exponent(values) < LARGEST_EXPONENT)

    def _of_groups(self, of_panels: Tensor) -> Tensor:
        return library_of(of_panels).take(of_panels, self._groups.panel, axis=1)


def _learned(with_s: Tensor, d: Tensor) -> Tensor:
    """Σ couplings · s̃ d̃, of shape (r, p, z, c, b)."""
    return library_of(d).einsum("rpzclb,rpzlb->rpzcb", with_s, d)


class _TrainableLeg:
    """A `Leg`, given the panel of each group of points."""

    def __init__(self, leg: Leg, panel: Array) -> None:
        self.model, self._shape = leg.model, leg.mixing.shape
        self._mixing = constant(leg.mixing.reshape(-1, self._shape[-1]))
        self._of_groups = constant(leg.mixing[panel].swapaxes(1, 2))

    def interpolated(self, values: Tensor) -> Tensor:
        """From (replicas, places, b) to (replicas, panels, nodes, labels, b)."""
        xp, count, size = library_of(values), values.shape[0], values.shape[-1]
        by_label = self._mixing @ xp.reshape(values, (count, -1, self._shape[-1], size))
        by_node = xp.transpose(by_label, (0, 2, 1, 3))
        return xp.reshape(by_node, (count, *self._shape[:2], -1, size))

    def gradient(self, by_profile: Tensor) -> Tensor:
        """The adjoint of `interpolated`."""
        xp, (count, *_, labels, size) = library_of(by_profile), by_profile.shape
        by_label = xp.transpose(xp.reshape(by_profile, (count, -1, labels, size)), (0, 2, 1, 3))
        return xp.reshape(self._mixing.T @ by_label, (count, -1, size))

    def chained(self, by_profile: Tensor, derivatives: Derivatives) -> Tensor:
        """∂kernel/∂θ (r, θ, g · i), from the derivative (r, labels, g, nodes, i, b) by the leg."""
        xp, (count, labels, groups, nodes, points, size) = library_of(by_profile), by_profile.shape
        by_place = self._of_groups @ xp.reshape(by_profile, (count, labels, groups, nodes, -1))
        by_place = xp.transpose(by_place, (0, 1, 3, 2, 4))
        by_values = xp.reshape(by_place, (count, -1, groups * points, size))
        return derivatives.chained(transposed(by_values))
