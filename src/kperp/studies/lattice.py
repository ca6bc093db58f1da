"""TMDs on a lattice that fills the support, between the panels too."""

from collections.abc import Mapping

import numpy as np

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.theory.distribution import PROTON

# Where the Collins-Soper kernel is judged, in 1/GeV.
B = np.linspace(1, 3, 5)
_X_CELLS, _Q_CELLS, _K_CELLS = 14, 7, 8


class Lattice:
    """The centres of even cells in ln x, ln Q and k. Values are (..., quarks, (x, Q), k).

    Attributes:
        hadron: Whose support it fills.
        quarks: The PDG ids of the partons on which that hadron is judged.
        subject: Those TMDs in words, such as "ubar in pi-".
        where: x, k and Q, as arrays that broadcast.
    """

    def __init__(self, fit: Fit, hadron: str = PROTON) -> None:
        distribution, support = fit.distribution(hadron), fit.support_of(hadron)
        self.hadron, self.quarks = hadron, distribution.judged_partons
        names = " and ".join(distribution.flavours[pid] for pid in self.quarks)
        self.subject = f"{names} in {hadron}"
        low, high = np.log(support.outline.min(axis=0)), np.log(support.outline.max(axis=0))
        x, Q = (
            np.exp(low[axis] + _centres(cells) * (high - low)[axis])
            for axis, cells in enumerate([_X_CELLS, _Q_CELLS])
        )
        x, Q = np.meshgrid(x, Q)
        inside = fit.supported(x, 0, Q, hadron=hadron)
        x, Q = x[inside, None], Q[inside, None]
        self.where = x, _centres(_K_CELLS) * support.k_limit(Q), Q

    def tmds(self, fit: Fit) -> Array:
        """Each replica's TMDs in GeV⁻², of shape (replicas, quarks, (x, Q), k)."""
        return np.stack([fit.tmd(pid, *self.where, hadron=self.hadron) for pid in self.quarks], 1)

    def truth(self, fit: Fit, members: Mapping[str, int] | None = None) -> Array:
        """The TMDs that made a fit's pseudo-data, with these members of the collinear sets."""
        return true_tmds(fit, self.where, members, self.hadron)

    def relative(self, values: Array, tmds: Array) -> Array:
        """The L² norm over the plane, relative to that of the TMD: (quarks, (x, Q))."""
        k = self.where[1]
        return np.asarray(np.sqrt(np.sum(k * values**2, axis=-1) / np.sum(k * tmds**2, axis=-1)))


def other_lattices(fit: Fit) -> dict[str, Lattice]:
    """A lattice for each kind of hadron but the proton's, by its key in results, `tmd_<hadron>`.

    Hadrons that learn the same Models, as all nuclei do, are one kind. The one that most of the
    fitted points probe stands for it.
    """
    counts = fit.theory.probes["hadron"].value_counts(sort=False).sort_index()
    of_kind: dict[frozenset[str], str] = {}
    for hadron in (PROTON, *counts.sort_values(ascending=False, kind="stable").index):
        of_kind.setdefault(frozenset(fit.distribution(hadron).models(fit.stage2)), hadron)
    return {
        f"tmd_{hadron}": Lattice(fit, hadron) for hadron in of_kind.values() if hadron != PROTON
    }


def rms(values: Array) -> float:
    """The root of the mean square over all axes."""
    return float(np.sqrt(np.mean(np.square(values))))


def true_tmds(
    fit: Fit,
    where: tuple[Array, Array, Array],
    members: Mapping[str, int] | None = None,
    hadron: str = PROTON,
) -> Array:
    """A hadron's TMDs that made a fit's pseudo-data, in GeV⁻², for each judged parton at (x, k, Q).

    `members` names the true member of each collinear set, which is otherwise the central one.
    """
    assert fit.config.pseudo is not None
    collinear, distribution = fit.theory.members(members or {}), fit.distribution(hadron)
    partons = distribution.judged_partons
    return distribution.true_tmds(fit.config.pseudo.truth, collinear, partons, where)


def true_collins_soper(fit: Fit) -> Array:
    """The kernel K(B, 2 GeV) that made a fit's pseudo-data."""
    assert fit.config.pseudo is not None
    collinear = fit.theory.members({})
    return fit.distribution().true_collins_soper(fit.config.pseudo.truth, collinear, B, 2.0)


def broadenings(fit: Fit) -> tuple[Array, float]:
    """Each replica's nuclear broadening a in GeV², and the one that made the pseudo-data."""
    assert fit.config.pseudo is not None
    return fit.broadening(A=8), fit.config.pseudo.truth.broadening or 0.0


def _centres(count: int) -> Array:
    return (np.arange(count) + 0.5) / count
