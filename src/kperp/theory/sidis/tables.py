"""Multiplicities as tables that are linear in the learned factor."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import TheorySettings
from kperp.config.sidis import Sidis
from kperp.errors import KperpError
from kperp.numerics.b_grid import B_MAX
from kperp.pdf.fragmentation import of_species
from kperp.pdf.table import PdfTable
from kperp.theory.distribution import PDF, fragmenting_into
from kperp.theory.fragmentation.coefficients import OF_FRAGMENTATION
from kperp.theory.fragmentation.distribution import FF_SET, Fragmentation
from kperp.theory.process import joined_arrays
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.hankel import Hankel
from kperp.theory.resummed.matching import matched
from kperp.theory.resummed.sudakov import Sudakov
from kperp.theory.sidis import nlo
from kperp.theory.sidis.cell import Cell, Partons
from kperp.theory.sidis.channels import channels
from kperp.theory.sidis.hadron_bin import momentum_edges, momentum_rule, z_rule
from kperp.theory.sidis.lepton_bin import LeptonBin, LeptonNodes
from kperp.theory.sidis.panel import Panel, Rates

# From the rows of `Panel.terms` and the hadron, to N of shape (members or 1, terms, b).
Learned = Callable[[Array, Fragmentation], Array]
Collinear = Mapping[str, PdfTable]
# The collinear sets on which a multiplicity depends.
SETS = (PDF, FF_SET)


class MultiplicityTables:
    """M_i = Σ_t Σ_b W[i, t, b] · N[t, b], with ω₀ but without its nuisances.

    N = s̃(x, b) d̃(z, b) exp(−2 g_K(b) ln(Q / 2 GeV)) is the learned factor on `b_grid()`. Only the
    nodes, masses and α_s of the `collinear` tables are used here. Unless `labelled`, N is the same
    for all quarks and hadrons. In every call, a table with one member serves all of the other's.
    """

    def __init__(
        self,
        points: pd.DataFrame,
        collinear: Collinear,
        settings: TheorySettings,
        labelled: bool = True,
    ) -> None:
        pdf, ff, hankel = collinear[PDF], collinear[FF_SET], Hankel(B_MAX)
        self._accuracy, self._count = Accuracy.of(settings), len(points)
        sudakov, lowest_Q = Sudakov(pdf, self._accuracy), (settings.sidis or Sidis()).lowest_Q
        hadron_named = cache(lambda name: Fragmentation(fragmenting_into(name), settings))
        bessel_of = cache(lambda *bins: _bessel_weights(hankel, *bins))
        cells: dict[LeptonBin, Cell] = {}
        leptons, edges = LeptonBin.of_each(points), momentum_edges(points)
        self._panels: list[tuple[Panel, Array]] = []
        for rows in points.groupby("panel").indices.values():
            point, lepton = points.iloc[rows[0]], leptons[rows[0]]
            nodes = lepton.nodes(lowest_Q, (self._accuracy.mu0, *pdf.masses))
            assert nodes, "rows without phase space are left out when they are read"
            _check_reach(point, nodes, pdf, ff)
            if lepton not in cells:
                cells[lepton] = Cell(nodes, pdf, ff, self._accuracy, sudakov, hankel)
            hadron = hadron_named(point["hadron"])
            of_panel = channels(point["target"], hadron, bool(settings.flavours), labelled)
            bins = point["z_low"], point["z_high"], point["observable"], *edges[rows].ravel()
            panel = Panel(point, cells[lepton], hadron, of_panel, bessel_of(*bins), hankel)
            self._panels.append((panel, rows))

    def arrays(self, collinear: Collinear) -> dict[str, Array]:
        """The arrays of a `Product` form for each point, from tables with one member each."""
        parts, positions = [], []
        for panel, rows, pdfs, ffs in self._with_partons(collinear):
            arrays = panel.arrays(pdfs, ffs).items()
            parts.append(
                {name: np.broadcast_to(of, (len(rows), *of.shape[1:])) for name, of in arrays}
            )
            positions.append(rows)
        order = np.argsort(np.concatenate(positions))
        return {name: array[order] for name, array in joined_arrays(parts).items()}

    def learned(self, factor: Learned) -> list[Array]:
        """N of each panel, as `multiplicities` takes it."""
        return [factor(panel.terms, panel.hadron) for panel, _ in self._panels]

    def multiplicities(self, collinear: Collinear, learned: list[Array]) -> Array:
        """M of shape (members, points), without holding all W."""
        parts = zip(self._with_partons(collinear), learned, strict=True)
        return self._by_point([panel.multiplicities(f, D, N) for (panel, _, f, D), N in parts])

    def rates(self, collinear: Collinear) -> Rates:
        """The rates of each point's panel, of shape (members, points)."""
        of_panels = [panel.rates(f, D) for panel, _, f, D in self._with_partons(collinear)]
        kinds = zip(*of_panels, strict=True)
        return Rates(*(self._by_point([rate[:, None] for rate in kind]) for kind in kinds))

    def _by_point(self, of_panels: list[Array]) -> Array:
        result = np.empty((len(of_panels[0]), self._count))
        for (_, rows), values in zip(self._panels, of_panels, strict=True):
            result[:, rows] = values
        return result

    def _with_partons(
        self, collinear: Collinear
    ) -> Iterator[tuple[Panel, Array, Partons, Partons]]:
        """Each panel with the positions of its points, its PDFs and its FFs."""
        pdf, ff, accuracy = collinear[PDF], collinear[FF_SET], self._accuracy
        plain, of_pdf = pdf.values.astype(float), matched(pdf, accuracy).values
        in_cell = cache(lambda cell: cell.pdfs(plain, of_pdf))

        @cache
        def matched_ffs(species: str) -> Array:
            return matched(of_species(ff, species, 1), accuracy, matching=OF_FRAGMENTATION).values

        @cache
        def in_z_bin(hadron: Fragmentation, low: float, high: float) -> tuple[Array, Array, Array]:
            z, shares = z_rule(low, high)
            at_z = ff.x_weights(z) / z[:, None]
            # Among QUARKS, the antiquarks are the quarks in reverse.
            parts = [at_z @ matched_ffs(of)[:, :: hadron.charge] for of in hadron.species]
            convolved = nlo.convolving(ff.x, shares @ at_z) @ hadron.table(ff).values
            return np.concatenate(parts, axis=1), convolved, shares

        for panel, rows in self._panels:
            ffs = panel.cell.ffs(*in_z_bin(panel.hadron, *panel.z_bin))
            yield panel, rows, in_cell(panel.cell), ffs


def _bessel_weights(
    hankel: Hankel, z_low: float, z_high: float, observable: str, *edges: float
) -> Array:
    """The weights (points, z, b) of the means of (1/2z²) ∫ db b J0(b P_T/z) over z and P_T."""
    z, shares = z_rule(z_low, z_high)
    PT, over_PT = momentum_rule(np.reshape(edges, (-1, 2)), z_low, observable)
    bessel = hankel.weights((PT[:, None] / z[:, None]).ravel()).reshape(
        len(PT), len(z), -1, len(hankel.b)
    )
    return np.asarray(np.einsum("izpb,ip,z->izb", bessel, over_PT, shares / (2 * z**2)))


def _check_reach(point: pd.Series, nodes: LeptonNodes, pdf: PdfTable, ff: PdfTable) -> None:
    """Refuse a bin that reaches beyond the table of the PDFs or that of the FFs."""
    asked = [("x", nodes.x_range, pdf, pdf.x_range), ("Q", nodes.Q_range, pdf, pdf.Q_range)]
    asked += [("z", (point["z_low"], point["z_high"]), ff, ff.x_range)]
    asked += [("Q", nodes.Q_range, ff, ff.Q_range)]
    for symbol, (low, high), table, (first, last) in asked:
        if low < first * (1 - 1e-12) or high > last * (1 + 1e-12):
            raise KperpError(
                f"{point['source']}: the bin covers {low:.4g} ≤ {symbol} ≤ {high:.4g}, but the "
                f"table of {table.name} only {first:g} ≤ {symbol} ≤ {last:g}, and nothing is "
                "extrapolated; narrow the bin, or choose another set"
            )
