"""Drell-Yan cross-sections without evolution, after Fernando and Keller, as a Process."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.config.physics import TheorySettings
from kperp.config.training import Quadrature, Truth
from kperp.data.drell_yan import FIXED_TARGET_COLUMNS
from kperp.data.table import Table
from kperp.features import POINT_KERNELS, Features
from kperp.numerics.radial import RadialNodes
from kperp.pdf.table import PdfTable
from kperp.theory.convolution import checks, factors
from kperp.theory.convolution.description import describe
from kperp.theory.convolution.pdf_shifts import luminosity_misfit
from kperp.theory.description import Description
from kperp.theory.distribution import PDF, Window
from kperp.theory.drell_yan.rows import DrellYanRows
from kperp.theory.form import Form
from kperp.theory.point_kernels import convolution, kernel_arguments
from kperp.theory.process import Misfit, Tables
from kperp.theory.truths import true_kernel

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory

# Bounds the memory of a prediction for a long table.
_POINTS_AT_ONCE = 2048


class FixedTargetRows(DrellYanRows):
    """The part of a Process for points at one qT and one y or xF, in a theory without evolution."""

    columns = FIXED_TARGET_COLUMNS

    @classmethod
    def suits(cls, settings: TheorySettings) -> bool:
        return settings.order is None

    def kinematics(self, table: Table, dataset: Dataset) -> pd.DataFrame:
        if first := next((row for row in table.rows if row.collider), None):
            raise first.refusal(
                "this is collider or Z data, which the unevolved theory does not describe; "
                "fit it with `preset: global`"
            )
        for row in table.rows:
            if row.integrated or row.beam != "proton":
                raise row.refusal(
                    "the unevolved theory describes E d³σ/d³q with proton beams only; "
                    "fit this with `preset: hadrons`"
                )
        return super().kinematics(table, dataset)

    def window(self, points: pd.DataFrame) -> Window:
        smallest_x = (points[["x1", "x2"]].min(axis=1) * points["Q_low"] / points["Q"]).min()
        return Window(0.8 * smallest_x, points["Q_low"].min(), points["Q_high"].max())

    def true_kernels(self, theory: "Theory", truth: Truth) -> Array:
        return true_kernel(truth, *kernel_arguments(theory.points))


def replica_kernels(theory: "Theory", replicas: "Replicas") -> Array:
    """Each replica's kernels at the theory's points, of shape (replicas, points)."""
    rows = np.arange(len(theory.points))
    parts = [theory.at(rows[start:][:_POINTS_AT_ONCE]) for start in rows[::_POINTS_AT_ONCE]]
    return np.hstack([replicas.kernels(part.form) for part in parts])


class ConvolvedDrellYan(FixedTargetRows, name="convolution"):
    """E d³σ/d³q = H · G · S(qT; x1, x2, Q), with S = ∫ d²k s(x1, k; Q) s(x2, |qT − k|; Q).

    The factor H·G is in pb, with G = (8πα²/9) (ħc)² ∫ dQ L/Q³ (docs/method.md).
    """

    provides: ClassVar[Features] = frozenset({POINT_KERNELS})
    keys = (
        *("theory.hard_factor", "theory.mass_bin"),
        *(f"stage2.quadrature.{key}" for key in ("rule", "radial_nodes", "angular_nodes")),
    )

    def tabulate(self, points: pd.DataFrame, collinear: Mapping[str, PdfTable]) -> Tables:
        return Tables({PDF: checks.checked_factors(points, collinear[PDF], self.settings)})

    def form(self, theory: "Theory", nodes: RadialNodes, quadrature: Quadrature | None) -> Form:
        return convolution(nodes, quadrature, *kernel_arguments(theory.points))

    def predict(self, theory: "Theory", replicas: "Replicas") -> Array:
        of_replicas = factors.shifted_factors(theory.points, replicas.pdfs, self.settings)
        return np.asarray(of_replicas * replica_kernels(theory, replicas))

    def misfit(self, theory: "Theory", replicas: "Replicas", wanted: Array) -> Misfit:
        return luminosity_misfit(theory, wanted)

    def description(self) -> Description:
        return describe(self.settings)

    def warnings(self, theory: "Theory") -> list[str]:
        return checks.factor_warnings(theory.points, theory.pdf, theory.factors)
