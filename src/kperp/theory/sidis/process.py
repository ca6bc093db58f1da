"""SIDIS multiplicities with resummed logarithms, as a Process."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.training import Quadrature, Truth
from kperp.models.collins_soper import KERNEL_MODEL, REFERENCE_SCALE
from kperp.numerics.b_grid import b_grid
from kperp.numerics.radial import RadialNodes
from kperp.pdf.shifts import shifted_tables
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.process import Misfit, Tables
from kperp.theory.resummed.distribution import EvolvedDistribution
from kperp.theory.sidis import members
from kperp.theory.sidis.description import PRESCRIPTION, describe
from kperp.theory.sidis.form import Leg, Product
from kperp.theory.sidis.learned import learned_of
from kperp.theory.sidis.omega import omega_nuisances
from kperp.theory.sidis.rows import SidisRows
from kperp.theory.sidis.shifts import multiplicity_misfit
from kperp.theory.sidis.tables import SETS, MultiplicityTables
from kperp.theory.tabulated_process import TabulatedProcess, evolved_distribution
from kperp.theory.truths import true_damping

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory


class Multiplicities(SidisRows, TabulatedProcess, name="multiplicities"):
    """dM/(dz dP_T) or dM/(dz dP_T²) from evolved TMD PDFs and FFs, times the factor ω.

    Training uses the tables of the central members, times each member's ratio to them at a
    reference profile. `predict` makes no such approximation: it uses each replica's shifted sets.
    """

    def tabulate(self, points: pd.DataFrame, collinear: Mapping[str, PdfTable]) -> Tables:
        return members.tabulate(points, collinear, self.settings)

    def form(self, theory: "Theory", nodes: RadialNodes, quadrature: Quadrature | None) -> Product:
        return self._product(theory, fine=quadrature is None)

    def true_sums(self, theory: "Theory", truth: Truth) -> Array:
        form, b, profiles = self._product(theory, fine=False), b_grid(), []
        legs = (form.proton, form.fragmentation)
        for leg, distribution in zip(legs, self._distributions(theory), strict=True):
            x, labels = np.broadcast_arrays(leg.fractions[..., None], np.unique(leg.places.label))
            unevolved = np.full(x.shape, REFERENCE_SCALE)
            profiles.append(distribution.true_factor(truth, labels, x, unevolved, b))
        return form.kernels(profiles[0], profiles[1], true_damping(truth, b))

    def predict(self, theory: "Theory", replicas: "Replicas") -> Array:
        tables = MultiplicityTables(theory.points, theory.collinear, self.settings)
        blocks = shifted_tables({name: replicas.shifted[name] for name in SETS})
        return np.concatenate(
            [
                tables.multiplicities(collinear, tables.learned(learned_of(replicas, rows)))
                for rows, collinear in blocks
            ]
        )

    def nuisances(self, points: pd.DataFrame) -> Mapping[str, Array]:
        return omega_nuisances(points, self.sidis)

    def misfit(self, theory: "Theory", replicas: "Replicas", wanted: Array) -> Misfit:
        return multiplicity_misfit(theory, replicas, wanted)

    def description(self) -> Description:
        return describe(self.sidis)

    def warnings(self, theory: "Theory") -> list[str]:
        fitted = theory.points["fitted"].to_numpy()
        omega = theory.tables[self.name]["omega"][fitted | ~fitted.any()]
        warnings = [
            f"These multiplicities hold a factor ω of {omega.min():.1f} to {omega.max():.1f} "
            f"before its nuisances. {PRESCRIPTION}"
        ]
        for name in SETS:
            if unusable := int((theory.set_factors[name][:, fitted] <= 0).any(axis=1).sum()):
                warnings.append(
                    f"{unusable} member(s) of {theory.collinear[name].name} give a multiplicity "
                    "that is not positive; replicas that draw one are set aside"
                )
        return warnings

    def _distributions(self, theory: "Theory") -> list[EvolvedDistribution]:
        """The proton's and one hadron's, whose profiles all hadrons share."""
        return [evolved_distribution(theory, leg[0]) for leg in self.legs(theory.points[:1])]

    def _product(self, theory: "Theory", fine: bool) -> Product:
        arrays, (proton, hadron) = theory.tables[self.name], self._distributions(theory)
        _, first, panel = np.unique(theory.points["panel"], return_index=True, return_inverse=True)
        x, z, Q = (arrays[f"{name}_terms"][first] for name in "xzQ")
        rates = proton.rates(Q)[KERNEL_MODEL] + hadron.rates(Q)[KERNEL_MODEL]
        legs = Leg.of(proton, x, fine), Leg.of(hadron, z, fine)
        return Product(*legs, rates, arrays["couplings"][first], panel, arrays["weights"])
