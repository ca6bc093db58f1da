"""What the rows of a table of multiplicities mean, and which of them are fitted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.config.sidis import DEFAULT_CUT, DEFAULT_Z, Sidis
from kperp.data.columns import Use
from kperp.data.readers.delimited import Sheet
from kperp.data.readers.hepdata.listing import Listed
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.pdf.fragmentation import LOWEST_Z
from kperp.theory.distribution import PROTON, fragmenting_into
from kperp.theory.process import PanelAxes, Process
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.sidis.axes import panel_axes
from kperp.theory.sidis.columns import COLUMNS
from kperp.theory.sidis.hadron_bin import momentum_edges
from kperp.theory.sidis.kinematics import completed
from kperp.theory.sidis.lepton_bin import NUCLEON_MASS, LeptonBin, LeptonNodes
from kperp.theory.sidis.readers import artemide, nangaparbat, native

# The largest share of a bin's rate that its integrals may leave out, by starting at `lowest_Q`.
_MOST_LEFT_OUT = 0.1
# Below this W², in GeV², lie the resonances. Above this Q, in GeV, Z exchange begins to count.
_RESONANCES, _PHOTON_ALONE = 4.0, 30.0


class SidisRows(Process):
    """The part of a Process for hadrons of momentum fraction z and transverse momentum P_T.

    The first leg is the struck quark of the proton, and the second its fragmentation.
    """

    title, measured = "SIDIS", "Multiplicities, with qT = P_T/z,"
    columns = COLUMNS
    leg_labels = ("$x$, target", "$z$, hadron")

    @property
    def sidis(self) -> Sidis:
        """The settings of SIDIS. A table can be read, though not fitted, without any."""
        return self.settings.sidis or Sidis()

    @property
    def headings(self) -> Sequence[str]:
        return (*native.HEADINGS, *artemide.HEADINGS)

    def read_sheet(self, sheet: Sheet, dataset: Dataset) -> Table | None:
        return self._claimed(artemide.read(sheet, dataset) or native.read(sheet, dataset))

    def read_listed(self, listed: list[Listed], dataset: Dataset) -> Table | None:
        return self._claimed(nangaparbat.read(listed, dataset))

    def kinematics(self, table: Table, dataset: Dataset) -> pd.DataFrame:
        blanks = {column.name: column.blank for column in COLUMNS if Use.GIVEN in column.uses}
        return pd.DataFrame([completed(row, blanks, dataset, table) for row in table.rows])

    def cut(self, cuts: Cuts) -> float:
        return cuts.sidis_qT_over_Q or DEFAULT_CUT

    def vetoed(self, points: pd.DataFrame, cuts: Cuts) -> pd.Series:
        low, high = cuts.sidis_z or DEFAULT_Z
        return (points["z_low"] < low) | (points["z_high"] > high)

    def unreachable(self, points: pd.DataFrame) -> pd.Series:
        lowest, leptons = self.sidis.lowest_Q, LeptonBin.of_each(points)
        left_out = {lepton: _share_below(lepton, lowest) for lepton in set(leptons)}
        reasons = {
            f"have over {_MOST_LEFT_OUT:.0%} of their rate below Q = {lowest:g} GeV, where the "
            "theory starts (theory.sidis.lowest_Q)": [
                left_out[lepton] > _MOST_LEFT_OUT for lepton in leptons
            ],
            f"reach beyond {LOWEST_Z:g} ≤ z ≤ 1, where the fragmentation functions end": (
                (points["z_low"] < LOWEST_Z) | (points["z_low"] >= 1) | (points["z_high"] > 1)
            ),
        }
        return pd.Series(np.select(list(reasons.values()), list(reasons), ""), points.index)

    def selection(self, cuts: Cuts) -> str:
        low, high = cuts.sidis_z or DEFAULT_Z
        return (
            f"The fitted multiplicities have P_T/(zQ) < {self.cut(cuts):g} at their means, bins "
            f"inside {low:g} ≤ z ≤ {high:g}, and at least {1 - _MOST_LEFT_OUT:.0%} of their rate "
            f"above Q = {self.sidis.lowest_Q:g} GeV."
        )

    def check_points(self, points: pd.DataFrame) -> None:
        """Refuse bins of P_T that overlap within a panel, even if it is in two data sets."""
        low, high = momentum_edges(points).T
        points = points.assign(low=low, high=high, energy=points["sqrt_s"].round())
        keys = ["energy", "target", "hadron", "x_low", "x_high", "Q2_low", "z_low", "z_high"]
        points = points.sort_values([*keys, "low"], kind="stable")
        before = points.groupby(keys)[["low", "high", "source", "dataset", "value"]].shift()
        overlaps = (points["low"] < before["high"] - 1e-6) | (points["low"] == before["low"])
        # Another experiment may measure the same bin, but hardly with the same result.
        repeats = (points["dataset"] == before["dataset"]) | (points["value"] == before["value"])
        for label, point in points[overlaps & repeats][:1].iterrows():
            raise KperpError(
                f"{point.source}: duplicate of {before['source'][label]}, or its bin overlaps "
                f"that one's, at {self.place(point)}; keep one"
            )

    def place(self, point: pd.Series) -> str:
        return f"x = {point.x:.3g}, Q2 = {point.Q2:.3g}, z = {point.z:.3g}, P_T/z = {point.qT:.3g}"

    def data_warnings(self, points: pd.DataFrame) -> list[str]:
        W2 = NUCLEON_MASS**2 + points["Q2"] * (1 / points["x"] - 1)
        doubts = {
            "lie in the region of the resonances, W < 2 GeV, which the theory does not describe": (
                np.maximum(W2, points["W2_low"]) < _RESONANCES
            ),
            f"have Q > {_PHOTON_ALONE:g} GeV, but the theory has no Z exchange": (
                points["Q"] > _PHOTON_ALONE
            ),
        }
        return [
            f"{points['source'][rows].iloc[0]}: {rows.sum()} row(s) from here on {doubt}"
            for doubt, rows in doubts.items()
            if rows.any()
        ]

    def legs(self, points: pd.DataFrame) -> tuple[Array, Array]:
        hadrons = np.array([fragmenting_into(hadron) for hadron in points["hadron"]], object)
        return np.full(len(points), PROTON, object), hadrons

    def probes(self, points: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The ranges are those that the cuts leave of the bins. No TMD is given below μ0."""
        nodes = [self._nodes(lepton) for lepton in LeptonBin.of_each(points)]
        Q = np.maximum([of.Q_range for of in nodes], Accuracy.of(self.settings).mu0)
        scales = pd.DataFrame(Q, points.index, ["Q_low", "Q_high"]).assign(k=points["qT"])
        x_low, x_high = np.transpose([of.x_range for of in nodes])
        of_hadron = scales.assign(x=points["z_low"], x_near=points["z_high"])
        return scales.assign(x=x_low, x_near=x_high), of_hadron

    def axes(self, panel: pd.DataFrame, cuts: Cuts) -> PanelAxes:
        return panel_axes(panel, self.cut(cuts))

    def _claimed(self, table: Table | None) -> Table | None:
        if table:
            table.process = self.name
        return table

    def _nodes(self, lepton: LeptonBin) -> LeptonNodes:
        nodes = lepton.nodes(self.sidis.lowest_Q)
        assert nodes, "rows without phase space are left out when they are read"
        return nodes


def _share_below(lepton: LeptonBin, Q: float) -> float:
    """The share of a bin's rate that lies below Q, in GeV, if F2 were constant."""
    whole, above = lepton.nodes(), lepton.nodes(Q)
    return float(1 - above.transverse.sum() / whole.transverse.sum()) if whole and above else 1.0
