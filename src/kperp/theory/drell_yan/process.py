"""Drell-Yan cross-sections with resummed logarithms, as a Process."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.data.drell_yan import COLUMNS
from kperp.pdf.shifts import shifted_tables
from kperp.pdf.table import PdfTable
from kperp.theory.description import Description
from kperp.theory.distribution import PDF, PROTON, Window
from kperp.theory.drell_yan import members
from kperp.theory.drell_yan.description import describe
from kperp.theory.drell_yan.pdf_shifts import cross_section_misfit
from kperp.theory.drell_yan.reach import probed_ranges, smallest_x
from kperp.theory.drell_yan.rows import DrellYanRows
from kperp.theory.drell_yan.units import unit_warnings
from kperp.theory.process import Misfit, Tables
from kperp.theory.tabulated_process import TabulatedProcess, learned_factor

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory


class ResummedDrellYan(DrellYanRows, TabulatedProcess, name="resummed"):
    """Drell-Yan cross-sections from evolved TMDs, at fixed targets and at colliders.

    Training uses the tables of PDF member 0, times each member's ratio to it at a reference
    profile. `predict` makes no such approximation: it uses each replica's shifted PDFs.
    """

    columns = COLUMNS

    def probes(self, points: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        return probed_ranges(points)

    def window(self, points: pd.DataFrame) -> Window:
        return Window(smallest_x(points), points["Q_low"].min(), points["Q_high"].max())

    def tabulate(self, points: pd.DataFrame, collinear: Mapping[str, PdfTable]) -> Tables:
        return members.tabulate(points, collinear[PDF], self.settings)

    def predict(self, theory: "Theory", replicas: "Replicas") -> Array:
        tables = members.tabulation(theory.points, theory.pdf, self.settings)
        nodes, learned, predictions = tables.nodes, learned_factor(replicas, PROTON), []
        for rows, collinear in shifted_tables({PDF: replicas.pdfs}):
            both = learned.on_grid(nodes.label1, nodes.x1, nodes.Q, rows)
            both *= learned.on_grid(nodes.label2, nodes.x2, nodes.Q, rows)
            predictions.append(tables.cross_sections(collinear[PDF], both))
        return np.concatenate(predictions)

    def misfit(self, theory: "Theory", replicas: "Replicas", wanted: Array) -> Misfit:
        return cross_section_misfit(theory, replicas, wanted)

    def description(self) -> Description:
        return describe(self.settings)

    def warnings(self, theory: "Theory") -> list[str]:
        fitted = theory.points["fitted"].to_numpy()
        # Member 0's factors are the cross-sections at a typical profile.
        warnings = unit_warnings(theory.points, theory.factors[0], fitted)
        if unusable := int((theory.factors[:, fitted] <= 0).any(axis=1).sum()):
            warnings.append(
                f"{unusable} member(s) of {theory.pdf.name} give a cross-section that is not "
                "positive; replicas that draw one are set aside"
            )
        return warnings
