"""How far the multiplicities of shifted PDFs and FFs miss those that training fitted."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from kperp.arrays import Array
from kperp.pdf.fragmentation import SPECIES, of_species
from kperp.pdf.shifts import Directions, Search, ShiftedPdf, directions_in
from kperp.theory.distribution import PDF, fragmenting_into
from kperp.theory.fragmentation.distribution import FF_SET, Fragmentation
from kperp.theory.process import Misfit
from kperp.theory.resummed.matching import QUARKS
from kperp.theory.sidis.channels import SQUARED_CHARGES, isospin
from kperp.theory.sidis.learned import learned_of
from kperp.theory.sidis.tables import SETS, MultiplicityTables

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

# The miss that costs as much as one standard deviation of a set: this share of a point's error, but
# no more than this share of its value.
_OF_ERROR, _OF_VALUE = 0.4, 0.005
_SEARCH = Search(steps=8, first_step=np.inf, about_start=True, damping=30)


def multiplicity_misfit(theory: "Theory", replicas: "Replicas", wanted: Array) -> Misfit:
    """The misses ln(prediction / wanted). `wanted` holds ratios to the central members'."""
    tables = MultiplicityTables(theory.points, theory.collinear, theory.settings)
    learned, slopes = tables.learned(learned_of(replicas)), _Slopes(theory)
    goal = wanted * tables.multiplicities(theory.members({}), learned)
    errors = theory.points["sigma"].to_numpy() / theory.factors[0]
    tolerance = np.minimum(_OF_ERROR * errors, _OF_VALUE)

    def misses(shifted: Mapping[str, ShiftedPdf]) -> tuple[Array, Mapping[str, Array]]:
        moved = {name: shifted[name].as_table() for name in SETS}
        ratios = np.maximum(tables.multiplicities(moved, learned) / goal, 0.01)
        jacobians = {name: (of / tolerance).mT for name, of in slopes(shifted).items()}
        return np.log(ratios) / tolerance, jacobians

    return Misfit(misses, _SEARCH)


class _Slopes:
    """For each set, an estimate of ∂ ln(prediction) / ∂ shifts: (replicas, shifts, points).

    The slopes of K⁻ follow the sea of the proton, which the shifts move far. So the multiplicity
    at leading order, at each panel's means, is differentiated where the replica is. The members'
    factors add what it lacks, to first order.
    """

    def __init__(self, theory: "Theory") -> None:
        points, (pdf, ff) = theory.points, (theory.collinear[name] for name in SETS)
        _, first, self._panel = np.unique(points["panel"], return_index=True, return_inverse=True)
        panels = points.iloc[first]
        x, Q = panels["x"].clip(*pdf.x_range), panels["Q"].clip(*ff.Q_range)
        z, of_ffs = panels["z"].clip(*ff.x_range), [of_species(ff, kind, 1) for kind in SPECIES]
        # Of shape (members, panels, QUARKS), and (members, panels, SPECIES · QUARKS).
        f = np.stack([pdf.xf(quark, x, Q) for quark in QUARKS], axis=-1)
        D = np.stack([of.xf(quark, z, Q) for of in of_ffs for quark in QUARKS], axis=-1)
        self._directions = {PDF: directions_in(pdf, f), FF_SET: directions_in(ff, D)}
        # The e_q² of each of the proton's quarks, and the same under the FF that goes with it.
        self._charges, self._couplings = np.zeros(f[0].shape), np.zeros((*f[0].shape, D.shape[2]))
        for row, point in enumerate(panels.itertuples()):
            hadron = Fragmentation(fragmenting_into(point.hadron), theory.settings)
            struck = isospin(point.target)[:-1, :-1] * SQUARED_CHARGES
            held = np.isin(SPECIES, hadron.species)
            self._charges[row] = struck.sum(axis=1)
            self._couplings[row] = np.kron(held, struck[:, :: hadron.charge])
        self._lacking = {}
        for name, members in ((PDF, (f, D[:1])), (FF_SET, (f[:1], D))):
            leading = Directions(self._leading_order(*members)[0]).axes[:, self._panel]
            self._lacking[name] = Directions(theory.set_factors[name]).axes - leading

    def __call__(self, shifted: Mapping[str, ShiftedPdf]) -> dict[str, Array]:
        moved = [
            self._directions[name].moved(shifted[name].members, shifted[name].shifts)
            for name in SETS
        ]
        _, *gradients = self._leading_order(*moved)
        slopes = {}
        for name, values, gradient in zip(SETS, moved, gradients, strict=True):
            directions = self._directions[name]
            by_logs = gradient * directions.slope(values)
            of_panels = np.einsum("rpq,spq->rsp", by_logs, directions.axes, optimize=True)
            slopes[name] = of_panels[..., self._panel] + self._lacking[name]
        return slopes

    def _leading_order(self, f: Array, D: Array) -> tuple[Array, Array, Array]:
        """Σ e_q² f D / Σ e_q² f of each panel, and the derivatives of its logarithm by f and D."""
        by_f = np.einsum("pqh,rph->rpq", self._couplings, D)
        by_D = np.einsum("pqh,rpq->rph", self._couplings, f)
        rate, inclusive = np.vecdot(by_f, f), np.vecdot(self._charges, f)
        size = np.maximum(np.abs(rate), 1e-30)[..., None]
        return rate / inclusive, by_f / size - self._charges / inclusive[..., None], by_D / size
