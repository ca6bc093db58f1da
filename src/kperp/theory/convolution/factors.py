"""The factor H·G that multiplies the kernel: E d³σ/d³q = H · G · S(qT)."""

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.pdf.shifts import ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.theory.convolution.nlo import nlo_correction
from kperp.theory.drell_yan.bins import bin_nodes
from kperp.theory.drell_yan.luminosity import luminosity
from kperp.theory.drell_yan.point import Point

ALPHA = 1 / 137.036
HBARC_SQUARED = 0.3893794e9  # pb GeV²


def factors(points: pd.DataFrame, pdf: PdfTable, theory: TheorySettings) -> Array:
    """The factor H·G in pb of each PDF member at each point, of shape (members, points).

    H is the hard factor and G the tree-level one. A member's value can be tiny or negative.
    """
    result = np.empty((pdf.members, len(points)))
    for panel, rows in panels(points):
        hard = k_factor(panel, pdf, theory) if theory.hard_factor == "nlo" else theory.hard_factor
        result[:, rows] = (hard * tree_factor(panel, pdf, theory))[:, None]
    return result


def shifted_factors(points: pd.DataFrame, pdfs: ShiftedPdf, theory: TheorySettings) -> Array:
    """The factor H·G in pb of each replica of a fit, of shape (replicas, points).

    G comes from the replica's shifted PDFs, and H from the central member.
    """
    table, result = pdfs.table, np.empty((len(pdfs.members), len(points)))
    for panel, rows in panels(points):
        hard = (
            k_factor(panel, table, theory)[0] if theory.hard_factor == "nlo" else theory.hard_factor
        )
        result[:, rows] = (hard * tree_factor(panel, pdfs, theory))[:, None]
    return result


def panels(points: pd.DataFrame) -> list[tuple[Point, Array]]:
    """Each panel's first row, and the positions of all its rows."""
    groups = points.groupby(["dataset", "panel"], sort=False, observed=True).indices
    return [(points.iloc[rows[0]], rows) for rows in groups.values()]


def tree_factor(panel: Point, pdf: PdfTable | ShiftedPdf, theory: TheorySettings) -> Array:
    """G = (8πα²/9) (ħc)² ∫ dQ L / Q³, per nucleon and averaged over the xF range.

    With L held at the bin's centre the integral is ½ (Q_low⁻² − Q_high⁻²) L.
    """
    nodes = bin_nodes(panel, integrate=theory.mass_bin == "integrate")
    L = luminosity(pdf, nodes.x1, nodes.x2, nodes.Q, target_fraction(panel, theory))
    return 8 * np.pi * ALPHA**2 / 9 * HBARC_SQUARED * (L @ nodes.weights)


def k_factor(panel: Point, pdf: PdfTable, theory: TheorySettings) -> Array:
    """K = σ_NLO / σ_LO at the central mass, each averaged over the xF range."""
    nodes = bin_nodes(panel, integrate=False)
    z_over_a = target_fraction(panel, theory)
    tree = luminosity(pdf, nodes.x1, nodes.x2, nodes.Q, z_over_a) @ nodes.weights
    correction = nodes.weights @ np.array(
        [
            nlo_correction(pdf, x1, x2, panel.Q, z_over_a)
            for x1, x2 in zip(nodes.x1, nodes.x2, strict=True)
        ]
    )
    return 1 + np.divide(correction, tree, out=np.zeros_like(tree), where=tree != 0)


def target_fraction(panel: Point, theory: TheorySettings) -> float:
    """The share of protons in the target."""
    return float(panel.z_over_a) if theory.target == "isospin" else 1.0
