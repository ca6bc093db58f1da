"""All that the panels of one bin of x and Q² share, whatever their target, hadron and z."""

from math import ceil, log
from typing import NamedTuple

import numpy as np

from kperp.arrays import Array
from kperp.numerics.quadrature import lagrange, nodes_of_measure
from kperp.pdf.table import PdfTable
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.hankel import Hankel
from kperp.theory.resummed.matching import QUARKS
from kperp.theory.resummed.scale import ScaleNodes, active_flavours, b_of_scale, mu_b
from kperp.theory.resummed.sudakov import Sudakov
from kperp.theory.sidis import nlo
from kperp.theory.sidis.channels import SQUARED_CHARGES
from kperp.theory.sidis.hard import space_like_hard
from kperp.theory.sidis.lepton_bin import LeptonNodes


class Partons(NamedTuple):
    """Some members' partons in a cell, already summed over x or z. The first axis is the member.

    Attributes:
        matched: C ⊗ f at the nodes in μ_b: (members, Q, μ, nodes of the learned factor, quarks).
        at_Q: C ⊗ f at μ = Q: (members, Q, quarks).
        convolved: What `nlo.rate` takes.
    """

    matched: Array
    at_Q: Array
    convolved: Array


class Cell:
    """The quadratures, the evolution and the hard factor of one bin of x and Q².

    Attributes:
        learned_Q, learned_x: The few nodes from which the learned factor is interpolated.
        in_Q: The weights of `learned_Q` at each Q of the quadrature, times H.
        evolution: R² times the weights of the nodes in μ_b, of shape (Q · μ, b of the transform).
        charges: e_q² where a quark is lighter than Q, of shape (Q, QUARKS).
        hard, coupling: H and α_s/2π at each Q.
    """

    def __init__(
        self,
        nodes: LeptonNodes,
        pdf: PdfTable,
        ff: PdfTable,
        accuracy: Accuracy,
        sudakov: Sudakov,
        hankel: Hankel,
    ) -> None:
        Q, x, weights = nodes.Q, nodes.x, nodes.transverse
        log_Q, log_x = np.log(Q), np.log(x)
        of_Q = nodes_of_measure(log_Q, weights.sum(axis=1), _count(nodes.Q_range, 2))
        of_x = nodes_of_measure(log_x.ravel(), weights.ravel(), _count(nodes.x_range, 2.5))
        self.learned_Q, self.learned_x = np.exp(of_Q), np.exp(of_x)
        self.hard, self.coupling = sudakov.hard(Q, space_like_hard), pdf.alpha_s(Q) / (2 * np.pi)
        self.in_Q = self.hard[:, None] * lagrange(of_Q, log_Q)
        active = np.abs(QUARKS) <= active_flavours(Q, pdf.masses)[:, None]
        self.charges = SQUARED_CHARGES * active

        lowest = min(accuracy.mu0, nodes.Q_range[0])
        scales = ScaleNodes(lowest, max(nodes.Q_range[1], 1.01 * lowest), pdf.masses)

        def evolution(b: Array) -> Array:
            # Below μ0 nothing is left to evolve.
            mu = np.minimum(mu_b(b, Q[:, None], accuracy), Q[:, None])
            return scales.interpolation(mu) * sudakov.factor(mu, Q[:, None])[..., None] ** 2

        steps = [b_of_scale(mu, Q, accuracy) for mu in scales.breaks if mu > accuracy.mu0]
        in_b = hankel.sample(evolution, steps, len(Q))
        self.evolution = in_b.swapaxes(1, 2).reshape(-1, len(hankel.b))

        self._pdf_at_mu, self._pdf_at_Q = pdf.Q_weights(scales.mu), pdf.Q_weights(Q)
        self._ff_at_mu, self._ff_at_Q = ff.Q_weights(scales.mu), ff.Q_weights(Q)
        at_x = pdf.x_weights(x)
        self._by_node = (weights[..., None] * lagrange(of_x, log_x)).mT @ at_x
        over_x = np.stack([weights, nodes.longitudinal], axis=1) @ at_x
        self._over_x = over_x[:, 0]
        self._convolving = nlo.convolving(pdf.x, over_x).reshape(len(Q), -1, len(pdf.x))

    def pdfs(self, plain: Array, matched: Array) -> Partons:
        """From the values (members, partons, x, Q) of x·f and of x·(C ⊗ f) on the table's nodes."""
        at_mu = _at_scales(matched, self._pdf_at_mu)
        by_node = np.tensordot(at_mu, self._by_node, (-1, -1)).transpose(1, 3, 0, 4, 2)
        at_Q = np.vecdot(_at_scales(matched, self._pdf_at_Q), self._over_x[:, None, None])
        convolved = _at_scales(plain, self._pdf_at_Q) @ self._convolving[:, None].mT
        convolved = convolved.swapaxes(0, 1).reshape(len(plain), len(at_Q), plain.shape[1], 2, -1)
        return Partons(by_node, at_Q.swapaxes(0, 1), convolved)

    def ffs(self, at_z: Array, convolved: Array, shares: Array) -> Partons:
        """From FFs that are still on the table's nodes in Q, along their last axis.

        `at_z` (members, quarks, z, Q) holds C ⊗ D at the nodes of a bin of z, which have these
        `shares` of it. `convolved` (members, partons, FUNCTIONS, Q) holds means over that bin.
        """
        at_mu = _at_scales(at_z, self._ff_at_mu).transpose(1, 0, 3, 2)
        at_Q = (_at_scales(at_z, self._ff_at_Q) @ shares).swapaxes(0, 1)
        return Partons(at_mu[:, None], at_Q, _at_scales(convolved, self._ff_at_Q).swapaxes(0, 1))


def _count(ends: tuple[float, float], density: float) -> int:
    """How many nodes the learned factor needs across a range, at `density` for each e-fold."""
    return 1 if ends[0] == ends[1] else max(2, ceil(density * log(ends[1] / ends[0])))


def _at_scales(values: Array, weights: Array) -> Array:
    """Interpolate along the last axis, to the scales of `weights` along a new first one."""
    return np.asarray(
        (weights @ values.reshape(-1, values.shape[-1]).T).reshape(-1, *values.shape[:-1])
    )
