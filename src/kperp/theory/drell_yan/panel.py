"""The cross-sections of one panel, as a linear function of the learned factor.

    E d³σ/d³q = (ħc)² ∫ dQ 4α²/(9Q³) H P ∫ db b J0(b qT) R² L(Q, y, μ_b) N
    L = Σ_q c_q(Q) · x1 (C ⊗ f)_q(x1) · x2 (C ⊗ f)_q̄(x2)

as in Bacchetta et al., arXiv:1912.07550, with N the two hadrons' learned factor. The PDFs enter
only through L, which is smooth in μ_b between thresholds and so is needed on few scales. On a
nucleus, each term of L also has the collinear ratio of the target's flavour q̄ at x2 and μ_b.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
from scipy.linalg import block_diag

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.numerics.quadrature import gauss, lagrange
from kperp.pdf.nuclear import NuclearRatios
from kperp.pdf.table import PdfTable
from kperp.theory.distribution import PROTON
from kperp.theory.drell_yan.collision import Collision
from kperp.theory.drell_yan.electroweak import alpha, charge_squared
from kperp.theory.drell_yan.leptons import LeptonCuts, acceptance
from kperp.theory.drell_yan.nodes import PanelNodes
from kperp.theory.drell_yan.phase_space import PhaseSpace, phase_space, qT_rule
from kperp.theory.drell_yan.point import Point
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.hankel import Hankel
from kperp.theory.resummed.matching import QUARKS
from kperp.theory.resummed.scale import ScaleNodes, b_of_scale, mu_b
from kperp.theory.resummed.sudakov import Sudakov

HBARC_SQUARED = 0.3893794e9  # pb GeV²
_AZIMUTH_NODES = 12  # fewer than one value of P needs, since the bin averages the error away
_ACCEPTANCE_NODES = 3  # in a bin of qT
# Members go together for as long as their partons, so many numbers, fit the processor's cache.
_PARTONS_AT_ONCE = 100_000


class PanelTable:
    """The part of a panel's cross-sections that is the same for every PDF member.

    It holds the quadratures, the couplings, the Sudakov factor and the leptons' acceptance, for
    `rows` that differ only in qT. `weights` adds the members' partons.
    """

    def __init__(
        self,
        rows: list[Point],
        collision: Collision,
        pdf: PdfTable,
        accuracy: Accuracy,
        sudakov: Sudakov,
        hankel: Hankel,
        fineness: int,
        flavours: bool,
    ) -> None:
        panel, self.collision = rows[0], collision
        _check_masses(panel, pdf, accuracy)
        space = phase_space(panel, pdf.masses, fineness)
        Q = space.Q
        x = np.minimum([Q[:, None] / panel.sqrt_s * np.exp(s * space.y) for s in (1, -1)], 1)
        x = np.where(space.weights > 0, x, 1)
        _check_fractions(panel, x, pdf)
        scales = ScaleNodes(accuracy.mu0, panel.Q_high, pdf.masses, fineness)
        nodes = PanelNodes(panel, collision, fineness, flavours)
        in_mass, in_second = nodes.interpolation(space)

        bases = [pdf.x_basis(part.ravel()) for part in x]
        self._x_rows = np.unique(np.concatenate([basis.indices for basis in bases]))
        self._x_bases = [basis[:, self._x_rows] for basis in bases]
        self._mu_basis = pdf.Q_basis(scales.mu).toarray()
        self._target_places = x[1][..., None], scales.mu
        charges = np.stack([charge_squared(quark, Q) for quark in QUARKS], axis=1)[..., None]
        of_parts = [charges * collision.partners(part) for part in collision.constituents]
        folded = (space.y < 0) & nodes.coordinate.folds
        self._luminosities: list[Callable[[Array, Array], Array]] = [
            _ByLabels(couplings, collision, nodes.pairs, folded)
            if flavours
            else partial(_summed_luminosity, couplings)
            for couplings in of_parts
        ]
        self._in_mass = in_mass

        def evolution(b: Array) -> Array:
            mu = mu_b(b, Q[:, None], accuracy)
            return scales.interpolation(mu) * sudakov.factor(mu, Q[:, None])[..., None] ** 2

        steps = [b_of_scale(mu, Q, accuracy) for mu in scales.breaks]
        in_b = hankel.sample(evolution, steps, len(Q))

        born = HBARC_SQUARED * 4 * alpha(Q, pdf.masses) ** 2 / (9 * Q**3) * sudakov.hard(Q)
        bessel, P = _qT_integrals(rows, space, hankel, fineness)
        if not P.any():
            raise KperpError(
                f"{panel.source}: no lepton pair with a mass of {panel.Q_low:g} to "
                f"{panel.Q_high:g} GeV passes the cuts at any qT of this panel"
            )
        # Of shape (Q, points · qT nodes, y), and (Q, y, second nodes).
        self._acceptance = P.reshape(-1, *space.y.shape).swapaxes(0, 1).copy()
        self._measure = (born[:, None] * space.weights)[..., None] * in_second
        # The integral over b, of shape (Q, points, qT nodes · μ, b of the learned factor).
        over_b = np.zeros((len(Q), *bessel.shape[:2], len(scales.mu), len(hankel.learned_b)))
        for piece in scales.pieces:
            # A piece of the scales is reached from a part of b only, so most of `in_b` is zero.
            span = np.flatnonzero(in_b[..., piece].any(axis=(0, 2)))
            of_learned = (
                bessel[..., span].transpose(2, 0, 1)[..., None]
                * (hankel.from_learned[span, None, None])
            )
            summed = np.tensordot(in_b[:, span, piece], of_learned, axes=(1, 0))
            over_b[..., piece, :] = np.moveaxis(summed, 1, 3)
        self._over_b = over_b.reshape(len(Q), len(bessel), -1, over_b.shape[-1])

    def ratios(self, nuclear: PdfTable | None) -> list[Array]:
        """For each constituent of the target, R of the flavour that meets each of the beam's.

        The arrays broadcast to (members, Q, y, QUARKS, μ). Free nucleons need no table.
        """
        ratios = []
        for part in self.collision.constituents:
            if nuclear is None or part.hadron == PROTON:
                ratios.append(np.ones((1, 1, 1, 1, 1)))
            else:
                ratio = partial(NuclearRatios(nuclear).ratio, part.A)
                flavours = [ratio(pid, *self._target_places) for pid in self.collision.annihilated]
                ratios.append(np.stack(flavours, axis=3))
        return ratios

    @property
    def members_at_once(self) -> int:
        """How many members `weights` should be given."""
        partons = self._measure[..., 0].size * len(QUARKS) * len(self._mu_basis)
        return max(1, _PARTONS_AT_ONCE // partons)

    def weights(self, of_beam: Array, of_proton: Array, ratios: Sequence[Array]) -> Array:
        """Give the W with which the cross-sections are Σ W · N: (members, points, nodes, b).

        The first two hold the spline coefficients of the matched partons x (C ⊗ f), of shape
        (members, x, QUARKS, Q). `ratios` holds the same members of those that `ratios()` gave.
        Any of these may have one member, which then serves all.
        """
        (masses, rapidities, _), points = self._measure.shape, self._over_b.shape[1]
        members, scales = max(map(len, (of_beam, of_proton, *ratios))), len(self._mu_basis)
        target = self._at_scales(of_proton, members)
        beam = target if of_beam is of_proton else self._at_scales(of_beam, members)
        beam, target = (
            (basis @ in_mu).reshape(masses, rapidities, len(QUARKS), -1)
            for basis, in_mu in zip(self._x_bases, (beam, target), strict=True)
        )

        def scaled(R: Array) -> Array:
            """R has the flavour of the nucleus's parton, which that of the beam's fixes."""
            if R.size == 1:
                return beam
            by_member = beam.reshape(*beam.shape[:3], members, scales) * np.moveaxis(R, 0, 3)
            return np.asarray(by_member.reshape(beam.shape))

        of_parts = zip(self._luminosities, ratios, strict=True)
        L = np.concatenate([luminosity(scaled(R), target) for luminosity, R in of_parts], axis=2)

        # The axis that ends up before b holds the second nodes, the pairs and the members.
        summand = self._measure[..., None, None] * L[:, :, None]
        over_y = self._acceptance @ summand.reshape(masses, rapidities, -1)
        columns = over_y.shape[-1] // scales
        over_y = over_y.reshape(masses, -1, self._over_b.shape[2] // scales, columns, scales)
        over_b = over_y.swapaxes(2, 3).reshape(*over_y.shape[:2], columns, -1) @ self._over_b
        W = np.tensordot(self._in_mass, over_b, axes=(0, 0))
        W = W.reshape(len(W), points, -1, members, W.shape[-1]).transpose(3, 1, 0, 2, 4)
        return W.reshape(members, points, -1, W.shape[-1])

    def _at_scales(self, splines: Array, members: int) -> Array:
        """The coefficients in x at the nodes in μ, of shape (x, QUARKS · members · μ)."""
        needed = np.moveaxis(splines[:, self._x_rows], 0, 2)
        in_mu = needed.reshape(-1, needed.shape[-1]) @ self._mu_basis.T
        in_mu = in_mu.reshape(*needed.shape[:-1], -1)
        shape = (*in_mu.shape[:2], members, in_mu.shape[-1])
        return np.broadcast_to(in_mu, shape).reshape(len(needed), -1)


def _summed_luminosity(couplings: Array, beam: Array, target: Array) -> Array:
    """L = Σ beam_i c_ij target_j of shape (Q, y, 1, μ), for `couplings` (Q, QUARKS, QUARKS)."""
    return np.asarray(np.einsum("qyfm,qyfm->qym", beam, couplings[:, None] @ target)[:, :, None])


class _ByLabels:
    """The split of the luminosity L among a panel's pairs of labels.

    Where `folded`, of shape (Q, y), the target's parton has the x1 of the nodes.
    """

    def __init__(
        self, couplings: Array, collision: Collision, pairs: list[tuple[int, int]], folded: Array
    ) -> None:
        self._partons = i, j = np.nonzero(couplings.any(axis=0))
        beam, target = collision.labels()
        first, second = np.transpose(pairs)[..., None]
        direct = (beam[i] == first) & (target[j] == second)
        swapped = (target[j] == first) & (beam[i] == second)
        belongs = np.where(folded[..., None, None], swapped, direct)
        self._couplings = belongs * couplings[:, None, None, i, j]

    def __call__(self, beam: Array, target: Array) -> Array:
        """L of shape (Q, y, pairs, μ), from each hadron's partons of shape (Q, y, QUARKS, μ)."""
        i, j = self._partons
        return np.asarray(self._couplings @ (beam[:, :, i] * target[:, :, j]))


def _qT_integrals(
    rows: list[Point], space: PhaseSpace, hankel: Hankel, fineness: int
) -> tuple[Array, Array]:
    """The Bessel weights (points, parts, b), and P (points, parts, Q, y) to multiply each part.

    P is interpolated across a bin of qT. Without cuts, one P = 1 serves every point.
    """
    rules = [qT_rule(row, fineness) for row in rows]
    cuts = LeptonCuts.of_row(rows[0])
    if cuts == LeptonCuts():
        shares, P = [weights[None] for _, weights in rules], np.ones((1, 1, *space.y.shape))
    else:
        count, places = _ACCEPTANCE_NODES * fineness, (tuple(space.Q), space.y.tobytes())
        shares, P = [], np.zeros((len(rows), count, *space.y.shape))
        for index, (row, (qT, weights)) in enumerate(zip(rows, rules, strict=True)):
            nodes = gauss(row.qT_low, row.qT_high, count)[0] if len(qT) > 1 else qT
            share = lagrange(nodes, qT).T * weights
            shares.append(np.pad(share, ((0, count - len(nodes)), (0, 0))))
            P[index] = _acceptance(cuts, *places, tuple(nodes), fineness)
    bessel = block_diag(*shares) @ hankel.weights(np.concatenate([qT for qT, _ in rules]))
    return bessel.reshape(len(rows), -1, len(hankel.b)), P


@lru_cache(maxsize=1024)
def _acceptance(
    cuts: LeptonCuts, Q: tuple[float, ...], y: bytes, qT: tuple[float, ...], fineness: int
) -> Array:
    """P of shape (qT, Q, y). It is kept, since a table is tabulated for several purposes."""
    masses, rapidities = np.array(Q)[:, None], np.frombuffer(y).reshape(len(Q), -1)
    return acceptance(
        cuts, masses, rapidities, np.array(qT)[:, None, None], _AZIMUTH_NODES * fineness
    )


def _check_masses(panel: Point, pdf: PdfTable, accuracy: Accuracy) -> None:
    """Refuse a mass bin that starts below μ0, or ends above the table of the PDFs."""
    if panel.Q_low < accuracy.mu0 or panel.Q_high > pdf.Q_range[1]:
        raise KperpError(
            f"{panel.source}: the mass bin {panel.Q_low:g} to {panel.Q_high:g} GeV is not between "
            f"μ0 = {accuracy.mu0:g} GeV and {pdf.Q_range[1]:g} GeV, where the table of "
            f"{pdf.name} ends"
        )


def _check_fractions(panel: Point, x: Array, pdf: PdfTable) -> None:
    """Refuse a bin whose x, of shape (2, Q, y), go below the table of the PDFs or all reach 1."""
    if x.min() < pdf.x_range[0]:
        raise KperpError(
            f"{panel.source}: the bin reaches x = {x.min():.2g}, and the table of {pdf.name} "
            f"starts at x = {pdf.x_range[0]:g}; narrow the range of rapidity"
        )
    if (x.max(axis=0) == 1).all():
        raise KperpError(f"{panel.source}: the bin lies at x ≥ 1")
