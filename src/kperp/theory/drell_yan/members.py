"""How the members of the collinear sets enter an evolved fit.

Training uses the tables of member 0, times each member's ratio to it at a fixed reference profile.
The ratio hardly depends on that profile. A finished fit's TMDs and predictions do not use it.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.errors import KperpError
from kperp.models.collins_soper import REFERENCE_SCALE
from kperp.pdf.table import PdfTable
from kperp.theory.distribution import PDF
from kperp.theory.drell_yan.tables import CrossSectionTables
from kperp.theory.process import Tables
from kperp.theory.resummed.accuracy import Accuracy

# Beyond this qT/Q a resummed cross-section can cross zero, so the ratios stay as they are here.
_LAST_RATIO = 0.2


def tabulation(
    points: pd.DataFrame, pdf: PdfTable, settings: TheorySettings, fineness: int = 1
) -> CrossSectionTables:
    """The tables of these points, at the order and for the targets that the settings choose."""
    points = points.assign(z_over_a=1.0) if settings.target == "proton" else points
    flavours, nuclei = bool(settings.flavours), bool(settings.nuclear)
    return CrossSectionTables(points, pdf, Accuracy.of(settings), fineness, flavours, nuclei)


class Reference:
    """The cross-sections of any members, with a learned factor like those that fits find."""

    def __init__(self, points: pd.DataFrame, pdf: PdfTable, settings: TheorySettings) -> None:
        shrink = np.minimum(1, _LAST_RATIO * points["Q_low"] / points["qT"].clip(lower=1e-9))
        points = points.assign(**{key: points[key] * shrink for key in ("qT", "qT_low", "qT_high")})
        self._tables = tabulation(points, pdf, settings.model_copy(update={"flavours": False}))
        b, nodes = self._tables.b, self._tables.nodes
        # ⟨k²⟩ of each hadron falls from 2 GeV² at small x to 0.3.
        widths = np.sum(0.3 + 1.7 / (1 + np.c_[nodes.x1, nodes.x2] / 0.03), axis=1, keepdims=True)
        damping = 2 * np.log(nodes.Q / REFERENCE_SCALE)[:, None] * 0.13 * b**2 / np.hypot(1, b / 2)
        self._learned = (1 + widths * b**2 / 16) ** -4 * np.exp(-damping)

    def factors(self, collinear: Mapping[str, PdfTable]) -> dict[str, Array]:
        """For each set that the points need, the cross-sections (members, points) of its members.

        The other sets are at their central members.
        """
        central, factors = {name: table.member(0) for name, table in collinear.items()}, {}
        for name in self._tables.collinear_sets:
            varied = central | {name: collinear[name]}
            factors[name] = self._tables.cross_sections(varied[PDF], self._learned[None], varied)
        return factors


def tabulate(
    points: pd.DataFrame, collinear: Mapping[str, PdfTable], settings: TheorySettings
) -> Tables:
    """Tabulate all that training needs to predict these points.

    The factors, of shape (members, points), are each member's cross-sections at the reference
    profile. `weights`, of shape (points, nodes, b), is member 0's W divided by its factor, and
    `terms`, of shape (points, nodes, 5), holds each node's Q, x1, x2 and two labels.
    `constituent_terms`, of shape (points, nodes), says which nucleus of the target a node has.
    """
    pdf, central = collinear[PDF], {name: table.member(0) for name, table in collinear.items()}
    tables = tabulation(points, pdf, settings)
    factors = Reference(points, pdf, settings).factors(collinear)
    for source in points["source"][~(factors[PDF][0] > 0)][:1]:
        raise KperpError(f"{source}: {pdf.name} gives no positive cross-section in this bin")
    weights = tables.weights(central[PDF], central)[0] / factors[PDF][0, :, None, None]
    nodes = tables.nodes
    arrays = {
        "terms": np.c_[nodes.Q, nodes.x1, nodes.x2, nodes.label1, nodes.label2][nodes.of_point],
        "constituent_terms": nodes.constituent[nodes.of_point].astype(np.int8),
        "weights": weights.astype(np.float32),
    }
    return Tables(factors, arrays)
