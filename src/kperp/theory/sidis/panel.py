"""The multiplicities of one panel, as a linear function of the learned factor N.

    dM/(dz dP_T²) = ω₀ · π ⟨Y x F⟩ / ⟨Y F2 − y² F_L⟩
    F = H Σ_q e_q² (1/2π) ∫ db b J0(b P_T/z) R² (C ⊗ f)_q(x; μ_b) (C ⊗ D)_q(z; μ_b) N / z²
    ω₀ = ⟨Y F2ʰ − y² F_Lʰ⟩ / ⟨Y x H Σ_q e_q² (C ⊗ f)_q(x; Q) (C ⊗ D)_q(z; Q)⟩

ω₀ makes the integral over P_T that of collinear factorisation at NLO. Both its sides are averaged
over the bin of z.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.theory.fragmentation.distribution import Fragmentation
from kperp.theory.fragmentation.profile import LABELS
from kperp.theory.resummed.hankel import Hankel
from kperp.theory.resummed.matching import QUARKS
from kperp.theory.sidis import nlo
from kperp.theory.sidis.cell import Cell, Partons
from kperp.theory.sidis.channels import Channels, isospin
from kperp.theory.sidis.hadron_bin import z_rule

_MODES = 3


class Rates(NamedTuple):
    """A panel's rates, integrated over P_T and averaged over z, for each member."""

    inclusive: Array  # ⟨Y F2 − y² F_L⟩ at NLO
    collinear: Array  # ⟨Y F2ʰ − y² F_Lʰ⟩ at NLO
    resummed: Array  # ∫ d²P_T ⟨Y x F⟩

    @property
    def omega(self) -> Array:
        """ω₀."""
        return self.collinear / self.resummed


class Panel:
    """The points of one target and hadron, in one bin of x, Q² and z.

    `bessel` holds the weights (points, z, b of the transform) of the means over z and P_T.

    Attributes:
        terms: Each term's Q, x, z and two labels, of shape (terms, 5). N is wanted at these.
    """

    def __init__(
        self,
        point: pd.Series,
        cell: Cell,
        hadron: Fragmentation,
        channels: Channels,
        bessel: Array,
        hankel: Hankel,
    ) -> None:
        self.cell, self.hadron, self.z_bin = cell, hadron, (point["z_low"], point["z_high"])
        self._target, self._channels = point["target"], channels
        self._bessel, self._hankel, self._z = bessel, hankel, z_rule(*self.z_bin)[0]
        z, Q, x, pair = np.meshgrid(
            self._z,
            cell.learned_Q,
            cell.learned_x,
            np.arange(len(channels.pairs)),
            indexing="ij",
        )
        self.terms = np.c_[Q.ravel(), x.ravel(), z.ravel(), channels.pairs[pair.ravel()]]

    def rates(self, pdfs: Partons, ffs: Partons) -> Rates:
        """The rates that make the denominator and ω₀."""
        cell, mixture = self.cell, isospin(self._target)
        convolved = np.einsum("pk,mqkwc->mqpwc", mixture, pdfs.convolved, optimize=True)
        unity = np.ones((1, *ffs.convolved.shape[1:]))
        inclusive = nlo.rate(nlo.INCLUSIVE, convolved, unity, cell.charges, cell.coupling)
        collinear = nlo.rate(
            nlo.SEMI_INCLUSIVE, convolved, ffs.convolved, cell.charges, cell.coupling
        )
        of_hadron = ffs.at_Q.reshape(*ffs.at_Q.shape[:2], -1, len(QUARKS)).sum(axis=2)
        products = cell.charges * (pdfs.at_Q @ mixture[:-1, :-1].T) * of_hadron
        return Rates(inclusive, collinear, products.sum(axis=2) @ cell.hard)

    def arrays(self, pdfs: Partons, ffs: Partons) -> dict[str, Array]:
        """One member's arrays of a `Product` form, each with a first axis over the points or of 1.

        The modes are the leading singular vectors of the terms as functions of b. They depend on
        the panel alone, and not on which of its points are wanted.
        """
        (luminosity,), cell, b = self._luminosity(pdfs, ffs), self.cell, self._hankel.b
        in_b = (luminosity.mT @ cell.evolution).reshape(
            len(self._z), len(cell.learned_Q), -1, len(b)
        )
        importance = np.sqrt(np.gradient(b)) * b / (1 + b**2) ** 2
        vectors = np.linalg.svd(in_b * importance, full_matrices=False).U[..., :_MODES].mT
        weights = (self._bessel[:, :, None, None] * (vectors @ in_b)) @ self._hankel.from_learned
        of_proton, of_hadron = self._channels.pairs.T
        shape = (len(LABELS), len(cell.learned_x), of_proton.max() + 1)
        couplings = np.zeros((*vectors.shape[:3], *shape))
        by_pair = vectors.reshape(*vectors.shape[:3], len(cell.learned_x), -1)
        couplings[..., of_hadron, :, of_proton] = np.moveaxis(by_pair, -1, 0)
        shared = {"x_terms": cell.learned_x, "z_terms": self._z, "Q_terms": cell.learned_Q}
        shared["couplings"] = couplings.astype(np.float32)
        return {name: array[None] for name, array in shared.items()} | {"weights": weights}

    def multiplicities(self, pdfs: Partons, ffs: Partons, learned: Array) -> Array:
        """Σ W · N of shape (members, points), for N of shape (members or 1, terms, b)."""
        luminosity, transform = self._luminosity(pdfs, ffs), self._transform()
        learned = learned.reshape(len(learned), luminosity.shape[1], -1, learned.shape[-1])
        # The cheaper order of the two sums depends on whether the members share N.
        if len(learned) == 1:
            of_members, shared = luminosity, transform @ learned.mT
        else:
            of_members, shared = luminosity @ learned, transform
        return np.tensordot(of_members, shared, axes=([1, 2, 3], [1, 2, 3]))

    def _luminosity(self, pdfs: Partons, ffs: Partons) -> Array:
        """All that depends on the members, of shape (members, z, Q · μ, terms at one z)."""
        channels, rates = self._channels, self.rates(pdfs, ffs)
        # Axes: member, z, Q, μ, node in x, channel.
        of_pdfs = pdfs.matched[:, None][..., channels.parton]
        of_ffs = np.moveaxis(ffs.matched[..., channels.fragmenting], 3, 1)[..., None, :]
        by_pair = np.tensordot(of_pdfs * of_ffs, channels.couplings, 1)
        by_pair *= (rates.omega / rates.inclusive).reshape(-1, *[1] * 5)
        terms = by_pair[..., None, :, :] * self.cell.in_Q[:, None, :, None, None]
        return np.asarray(terms.reshape(*terms.shape[:2], len(self.cell.evolution), -1))

    def _transform(self) -> Array:
        """The integral over b, of shape (points, z, Q · μ, b of the learned factor)."""
        weighted = self._bessel[..., None] * self._hankel.from_learned
        return np.asarray(self.cell.evolution @ weighted)
