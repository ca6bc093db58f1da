"""The ratio of the Drell-Yan cross-sections per nucleon on two targets, as a Process."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.config.training import Quadrature, Truth
from kperp.data.table import Table
from kperp.data.targets import target
from kperp.features import RATIOS
from kperp.numerics.radial import RadialNodes
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.distribution import PROTON
from kperp.theory.drell_yan.process import ResummedDrellYan
from kperp.theory.form import Form
from kperp.theory.process import Tables
from kperp.theory.ratio.form import RatioForm, divided

if TYPE_CHECKING:
    from kperp.theory.theory import Theory


class DrellYanRatio(ResummedDrellYan, name="ratio"):
    """σ(target) / σ(reference), each integrated over the row's ranges of Q, rapidity and qT.

    A point's arrays are those of two cross-sections, along their second axis: on the target, and on
    the reference. Its factor is the ratio of theirs, in which the proton's PDFs nearly cancel.
    """

    title = "Drell-Yan ratios"
    provides = ResummedDrellYan.provides | {RATIOS}

    def describes(self, table: Table) -> bool:
        return super().describes(table) and any(row.observable == "ratio" for row in table.rows)

    def kinematics(self, table: Table, dataset: Dataset) -> pd.DataFrame:
        for row in table.rows:
            if row.observable != "ratio":
                raise row.refusal(
                    "this row is a cross-section, but others of its table are ratios; "
                    "give each kind a table of its own"
                )
        return super().kinematics(table, dataset)

    def cut(self, cuts: Cuts) -> float:
        """Ratios may have a looser cut, since they cross 1 only near qT = 1.5 GeV."""
        return cuts.ratio_qT_over_Q or cuts.qT_over_Q

    def legs(self, points: pd.DataFrame) -> tuple[Array, Array]:
        """The second leg is the target, or the reference if only that is a bound nucleus."""
        beams, targets = super().legs(self.cross_section_rows(points))
        return beams[0::2], np.where(targets[0::2] == PROTON, targets[1::2], targets[0::2])

    def hadrons(self, points: pd.DataFrame) -> list[str]:
        legs = super().legs(self.cross_section_rows(points))
        return [str(name) for name in pd.unique(np.concatenate(legs))]

    def cross_section_rows(self, points: pd.DataFrame) -> pd.DataFrame:
        """Each point on its target, and then on its reference."""
        on_target = points.reset_index(drop=True).assign(panel=2 * points["panel"].to_numpy())
        on_reference = on_target.assign(
            panel=on_target["panel"] + 1,
            target=on_target["reference"],
            z_over_a=[target(name).z_over_a for name in on_target["reference"]],
        )
        both = pd.concat([on_target, on_reference]).sort_index(kind="stable")
        return both.reset_index(drop=True)

    def observed(self, cross_sections: Array) -> Array:
        return np.asarray(divided(cross_sections))

    def tabulate(self, points: pd.DataFrame, collinear: Mapping[str, PdfTable]) -> Tables:
        both = super().tabulate(self.cross_section_rows(points), collinear)
        return Tables(
            {name: self.observed(factors) for name, factors in both.factors.items()},
            {name: of.reshape(len(points), 2, *of.shape[1:]) for name, of in both.arrays.items()},
        )

    def form(self, theory: "Theory", nodes: RadialNodes, quadrature: Quadrature | None) -> Form:
        return RatioForm(super().form(self._of_cross_sections(theory), nodes, quadrature))

    def true_sums(self, theory: "Theory", truth: Truth) -> Array:
        return self.observed(super().true_sums(self._of_cross_sections(theory), truth))

    def description(self) -> Description:
        return Description(
            statement="A ratio is that of the cross-sections per nucleon on two targets, each "
            "integrated over the bin with no acceptance."
        )

    def warnings(self, theory: "Theory") -> list[str]:
        free = [] if self.settings.nuclear else theory.points["dataset"].unique()
        return super().warnings(theory) + [
            f"{name}: this theory takes every target for free nucleons, so these ratios differ "
            "from 1 by isospin alone; `preset: hadrons` has nuclear effects"
            for name in free
        ]

    def _of_cross_sections(self, theory: "Theory") -> "Theory":
        """The points and arrays of the `cross_section_rows`. Their factors are not kept."""
        arrays = {name: np.concatenate(of) for name, of in theory.tables[self.name].items()}
        rows = self.cross_section_rows(theory.points)
        return replace(theory, points=rows, set_factors={}, tables={self.name: arrays})
