"""A `Tabulated` form for training."""

from collections.abc import Iterator, Mapping

import numpy as np

from kperp.arrays import Array, Tensor
from kperp.numerics.library import Scatter, constant, decay, library_of, transposed
from kperp.theory.tabulated import Sides, Tabulated
from kperp.theory.trainable.form import Derivatives, grouped

# A panel with at most this share of the terms of a band's widest panel starts another band.
_NARROWER = 0.65


class TrainableTabulated:
    """The kernels and their Jacobian, from values of shape (replicas, places, b)."""

    def __init__(self, form: Tabulated) -> None:
        self._mixing = {name: constant(sides.mixing) for name, sides in form.sides.items()}
        # The terms of a panel share their rates, so the exponential is needed for few sets of them.
        rates, self._rates_of_term = np.unique(
            np.stack(list(form.rates.values()), axis=1), axis=0, return_inverse=True
        )
        self._rates = dict(zip(form.rates, constant(rates.T[..., None]), strict=True))
        self._pairs, self.size = form.pairs, len(form.terms)
        self._bands = [_Band(form, rows, width) for rows, width in _by_width(form)]
        # Of each point, among those of one band after another.
        self._position = np.argsort(np.concatenate([band.rows for band in self._bands]))
        used = np.concatenate([band.used_terms.ravel() for band in self._bands])
        self._to_terms = Scatter(used, form.pairs.shape[1])
        self._to_sides = Scatter(form.pairs[::-1], sum(map(len, self._mixing.values())))

    def kernel(self, values: Mapping[str, Tensor]) -> Tensor:
        sides, damping = self._factors(values)
        learned = sides[:, 0] * sides[:, 1] * damping
        return self._by_point([band.kernel(learned) for band in self._bands])

    def gradient(self, values: Mapping[str, Tensor], by_kernel: Tensor) -> dict[str, Tensor]:
        xp, (sides, damping) = library_of(by_kernel), self._factors(values)
        by_bands = xp.concatenate([band.by_terms(by_kernel) for band in self._bands], axis=1)
        by_product = self._to_terms(by_bands) * damping
        by_partner = sides * by_product[:, None]
        by_sides = self._to_sides(xp.reshape(by_partner, (sides.shape[0], -1, sides.shape[-1])))
        gradient, first = {}, 0
        for name, mixing in self._mixing.items():
            gradient[name] = mixing.T @ by_sides[:, first : first + len(mixing)]
            first += len(mixing)
        by_exponent = by_partner[:, 0] * sides[:, 1]
        for name, rates in self._rates.items():
            gradient[name] = -rates[self._rates_of_term].T @ by_exponent
        return gradient

    def jacobian(
        self, values: Mapping[str, Tensor], derivatives: Mapping[str, Derivatives]
    ) -> dict[str, Tensor]:
        sides, damping = self._factors(values)
        xp, count, size = library_of(sides), sides.shape[0], sides.shape[-1]
        damped = sides * damping[:, None]
        learned, damped = damped[:, 0] * sides[:, 1], xp.reshape(damped, (count, -1, size))
        jacobians = {}
        for name in self._mixing:
            by_values = [transposed(band.slots[name].by_place(damped)) for band in self._bands]
            jacobians[name] = self._by_point(list(map(derivatives[name].chained, by_values)))
        for name, rates in self._rates.items():
            of_terms = learned * -rates[self._rates_of_term]
            by_values = [transposed(band.by_b(of_terms))[:, None] for band in self._bands]
            jacobians[name] = self._by_point(list(map(derivatives[name].chained, by_values)))
        return jacobians

    def _factors(self, values: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """The sides (replicas, 2, terms, b), and exp(−Σ rate · g) of shape (replicas, terms, b)."""
        xp = library_of(*values.values())
        mixed = xp.concatenate([mixing @ values[name] for name, mixing in self._mixing.items()], 1)
        damping = decay(-sum(rates * values[name] for name, rates in self._rates.items()))
        return xp.take(mixed, self._pairs, axis=1), xp.take(damping, self._rates_of_term, axis=1)

    def _by_point(self, of_bands: list[Tensor]) -> Tensor:
        """From each band's (..., its points) to (..., points)."""
        xp = library_of(*of_bands)
        return xp.take(xp.concatenate(of_bands, axis=-1), self._position, axis=-1)


def _by_width(form: Tabulated) -> Iterator[tuple[Array, int]]:
    """The points in bands whose panels have about as many terms, and each band's most terms.

    A collider's panel can have seven times the terms of a fixed target's. Padded to one width,
    most of the work would be on zeros.
    """
    counted = form.weights.any(axis=2) * np.arange(1, form.terms.shape[1] + 1)
    widths = np.maximum(counted.max(axis=1), 1)
    while widest := int(widths.max()):
        rows = np.flatnonzero(widths > _NARROWER * widest)
        yield rows, widest
        widths[rows] = 0


class _Band:
    """The points `rows` of a form in groups, with their first `width` terms."""

    def __init__(self, form: Tabulated, rows: Array, width: int) -> None:
        of_panel, panel = np.unique(form.terms[rows, :width], axis=0, return_inverse=True)
        self.rows, self.groups = rows, grouped(panel)
        self._terms = of_panel[self.groups.panel]
        self._points = rows[self.groups.points]
        weights = form.weights[self._points, :width] * self.groups.filled[..., None, None]
        self._weights = constant(weights)  # (groups, points, terms, b)
        self._flat = self._weights.reshape(*self._points.shape, -1)
        self.used_terms = np.where(weights.any(axis=(1, 3)), self._terms, -1)
        self.slots, first = {}, 0
        for name, sides in form.sides.items():
            self.slots[name] = _Slots(
                sides, form.pairs - first, self._terms, weights, self.groups.position
            )
            first += len(sides.mixing)

    def kernel(self, of_terms: Tensor) -> Tensor:
        """The weighted sum of (replicas, terms, b) over both: (replicas, rows)."""
        xp, count = library_of(of_terms), of_terms.shape[0]
        of_groups = xp.take(of_terms, self._terms, axis=1)
        summed = self._flat @ xp.reshape(of_groups, (count, len(self._terms), -1, 1))
        return xp.take(xp.reshape(summed, (count, -1)), self.groups.position, axis=1)

    def by_b(self, of_terms: Tensor) -> Tensor:
        """The same sum over the terms alone: (replicas, rows, b)."""
        xp = library_of(of_terms)
        summed = xp.einsum("gitb,rgtb->rgib", self._weights, xp.take(of_terms, self._terms, axis=1))
        summed = xp.reshape(summed, (summed.shape[0], -1, summed.shape[-1]))
        return xp.take(summed, self.groups.position, axis=1)

    def by_terms(self, by_kernel: Tensor) -> Tensor:
        """The adjoint of `kernel`, from (replicas, points) to (replicas, groups · terms, b)."""
        xp = library_of(by_kernel)
        by_terms = xp.take(by_kernel, self._points, axis=1)[:, :, None] @ self._flat
        return xp.reshape(by_terms, (by_kernel.shape[0], self._terms.size, -1))


class _Slots:
    """The derivative of the kernels by one Model's values.

    A slot is one side of one term of a group's panel. The slots that read this Model are sorted by
    their label, so that the derivative mixes only within a label. `pairs` counts the sides from
    this Model's first, `terms` is (groups, terms), and `weights` (groups, points, terms, b).
    `position` is that of `Groups`.
    """

    def __init__(
        self, sides: Sides, pairs: Array, terms: Array, weights: Array, position: Array
    ) -> None:
        labels, count = len(np.unique(sides.places.label)), pairs.shape[1]
        by_label = sides.mixing.reshape(len(sides.mixing), labels, -1)
        # Of shape (groups, slots): the left sides of all terms, and then the right ones.
        slot = np.c_[terms, terms + count]
        side = pairs.ravel()[slot]
        used = np.tile(weights.any(axis=(1, 3)), 2) & (side >= 0) & (side < len(by_label))
        side = np.where(used, side, 0)
        reads = np.asarray(by_label.any(axis=2))[side].swapaxes(1, 2) & used[:, None]
        chosen = np.argsort(~reads, axis=2, stable=True)[..., : reads.sum(axis=2).max(initial=1)]
        group, label = np.ogrid[: len(slot), :labels, :1][:2]
        mixing = by_label[side[group, chosen], label] * reads[group, label, chosen, None]
        self._mixing = constant(mixing.swapaxes(2, 3))
        self._weights = constant(weights.swapaxes(1, 2)[group, chosen % terms.shape[1]])
        self._partners = (slot[group, chosen] + count) % (2 * count)
        # Where each place and row lies in an array (groups, places, points of a group).
        places, (of_row, within) = len(sides.places), np.divmod(position, weights.shape[1])
        self._entries = (of_row * places + np.arange(places)[:, None]) * weights.shape[1] + within

    def by_place(self, damped: Tensor) -> Tensor:
        """Regroup the sides (replicas, 2 · terms, b) as (replicas, places, rows, b)."""
        xp, count, size = library_of(damped), damped.shape[0], damped.shape[-1]
        # Axes: replica, group, label, slot, point of the group, b.
        chain = self._weights * xp.take(damped, self._partners, axis=1)[..., None, :]
        chain = self._mixing @ xp.reshape(chain, (*chain.shape[:4], -1))
        return xp.take(xp.reshape(chain, (count, -1, size)), self._entries, axis=1)
