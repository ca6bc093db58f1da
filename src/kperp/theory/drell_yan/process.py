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
from kperp.theory.distribution import PDF, Window
from kperp.theory.drell_yan import members
from kperp.theory.drell_yan.collision import Collision
from kperp.theory.drell_yan.description import describe
from kperp.theory.drell_yan.learned import learned_on_nodes
from kperp.theory.drell_yan.pdf_shifts import cross_section_misfit
from kperp.theory.drell_yan.point import each_point
from kperp.theory.drell_yan.reach import probed_ranges, smallest_x
from kperp.theory.drell_yan.rows import DrellYanRows
from kperp.theory.drell_yan.units import unit_warnings
from kperp.theory.process import Misfit, Tables
from kperp.theory.tabulated_process import TabulatedProcess

if TYPE_CHECKING:
    from kperp.theory.replicas import Replicas
    from kperp.theory.theory import Theory


class ResummedDrellYan(DrellYanRows, TabulatedProcess, name="resummed"):
    """Drell-Yan cross-sections from evolved TMDs, at fixed targets and at colliders.

    Training uses the tables of PDF member 0, times each member's ratio to it at a reference
    profile. `predict` makes no such approximation: it uses each replica's shifted PDFs.
    """

    columns = COLUMNS

    def legs(self, points: pd.DataFrame) -> tuple[Array, Array]:
        collisions = self._collisions(points)
        beams, targets = ([getattr(of, leg) for of in collisions] for leg in ("beam", "target"))
        return np.array(beams, object), np.array(targets, object)

    def term_legs(self, theory: "Theory") -> tuple[Array, Array]:
        """The terms of a compound target have its nuclei for their second leg."""
        tables, collisions = theory.tables[self.name], self._collisions(theory.points)
        # The tables of earlier releases have no compounds.
        indices = tables.get("constituent_terms", np.zeros((len(collisions), 1), int))
        targets = [
            np.array([part.hadron for part in collision.constituents], object)[of_point]
            for collision, of_point in zip(collisions, indices, strict=True)
        ]
        return np.array([[collision.beam] for collision in collisions], object), np.array(targets)

    def probes(self, points: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        return probed_ranges(points)

    def window(self, points: pd.DataFrame) -> Window:
        return Window(smallest_x(points), points["Q_low"].min(), points["Q_high"].max())

    def cross_section_rows(self, points: pd.DataFrame) -> pd.DataFrame:
        """The cross-sections from which `observed` makes these points. Here they are the same."""
        return points

    def observed(self, cross_sections: Array) -> Array:
        """The points' values, from those of their `cross_section_rows` along the last axis."""
        return cross_sections

    def tabulate(self, points: pd.DataFrame, collinear: Mapping[str, PdfTable]) -> Tables:
        return members.tabulate(points, collinear, self.settings)

    def predict(self, theory: "Theory", replicas: "Replicas") -> Array:
        points = self.cross_section_rows(theory.points)
        tables, predictions = members.tabulation(points, theory.pdf, self.settings), []
        shifted = {name: replicas.shifted[name] for name in tables.collinear_sets}
        for rows, collinear in shifted_tables(shifted):
            learned = learned_on_nodes(replicas, tables.nodes, rows)
            predictions.append(tables.cross_sections(collinear[PDF], learned, collinear))
        return self.observed(np.concatenate(predictions))

    def misfit(self, theory: "Theory", replicas: "Replicas", wanted: Array) -> Misfit:
        rows = self.cross_section_rows(theory.points)
        return cross_section_misfit(theory, replicas, wanted, rows, self.observed)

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

    def _collisions(self, points: pd.DataFrame) -> list[Collision]:
        return [Collision.of(point, bool(self.settings.nuclear)) for point in each_point(points)]
