"""How the PDF members enter an evolved fit.

Training uses the tables of member 0, times each member's ratio to it at a fixed reference profile.
The ratio hardly depends on that profile. A finished fit's TMDs and predictions do not use it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.errors import KperpError
from kperp.pdf.shifts import Directions, ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.collins_soper import REFERENCE_SCALE
from kperp.theory.resummed.tables import Tabulation

# Beyond this qT/Q a resummed cross-section can cross zero, so the ratios stay as they are here.
_LAST_RATIO = 0.2
REPLICAS_AT_ONCE = 100


def accuracy(settings: TheorySettings) -> Accuracy:
    """The perturbative settings among the theory's."""
    return Accuracy(**settings.model_dump(include={"order", "scale", "mu0"}))


def tabulation(
    points: pd.DataFrame, pdf: PdfTable, settings: TheorySettings, fineness: int = 1
) -> Tabulation:
    """Of these points, in the theory that the settings choose."""
    points = points.assign(z_over_a=1.0) if settings.target == "proton" else points
    return Tabulation(points, pdf, accuracy(settings), fineness, bool(settings.flavours))


def shifted_tables(pdfs: ShiftedPdf) -> Iterator[tuple[slice, PdfTable]]:
    """The replicas' own PDFs as tables, a few replicas at a time."""
    directions = Directions(pdfs.table.values.astype(float)) if pdfs.shifts.any() else None
    for start in range(0, len(pdfs.members), REPLICAS_AT_ONCE):
        rows = slice(start, start + REPLICAS_AT_ONCE)
        own = pdfs.members[rows]
        values = directions.moved(own, pdfs.shifts[rows]) if directions else pdfs.table.values[own]
        yield rows, replace(pdfs.table, values=values)


class Reference:
    """The cross-sections of any PDF table, with a learned factor like those that fits find."""

    def __init__(self, points: pd.DataFrame, pdf: PdfTable, settings: TheorySettings) -> None:
        shrink = np.minimum(1, _LAST_RATIO * points["Q_low"] / points["qT"].clip(lower=1e-9))
        points = points.assign(**{key: points[key] * shrink for key in ("qT", "qT_low", "qT_high")})
        self._tables = tabulation(points, pdf, settings.model_copy(update={"flavours": False}))
        b, nodes = self._tables.b, self._tables.nodes
        # ⟨k²⟩ of each hadron falls from 2 GeV² at small x to 0.3.
        widths = np.sum(0.3 + 1.7 / (1 + np.c_[nodes.x1, nodes.x2] / 0.03), axis=1, keepdims=True)
        damping = 2 * np.log(nodes.Q / REFERENCE_SCALE)[:, None] * 0.13 * b**2 / np.hypot(1, b / 2)
        self._learned = (1 + widths * b**2 / 16) ** -4 * np.exp(-damping)

    def __call__(self, pdf: PdfTable) -> Array:
        """Of shape (members, points)."""
        return self._tables.cross_sections(pdf, self._learned[None])


def tabulate(points: pd.DataFrame, pdf: PdfTable, settings: TheorySettings) -> dict[str, Array]:
    """The factors of all members, and the terms and weights of member 0's kernels."""
    tables, factors = tabulation(points, pdf, settings), Reference(points, pdf, settings)(pdf)
    for source in points["source"][~(factors[0] > 0)][:1]:
        raise KperpError(f"{source}: {pdf.name} gives no positive cross-section in this bin")
    weights = tables.weights(replace(pdf, values=pdf.values[:1]))[0] / factors[0, :, None, None]
    nodes = tables.nodes
    terms = np.c_[nodes.Q, nodes.x1, nodes.x2, nodes.label1, nodes.label2][nodes.of_point]
    return {"factors": factors, "terms": terms, "weights": weights.astype(np.float32)}
