"""`kperp.theory.resummed.tables`, from when Drell-Yan was the only Process."""

from kperp.numerics.b_grid import B_MAX, b_grid
from kperp.theory.drell_yan.tables import CrossSectionTables

__all__ = ["B_MAX", "Tabulation", "b_grid"]

Tabulation = CrossSectionTables
