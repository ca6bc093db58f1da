"""What the rows of a Drell-Yan table mean, whichever theory predicts them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.data import collider, fixed_target, integrated
from kperp.data.checks import data_warnings
from kperp.data.collisions import struck
from kperp.data.readers.delimited import Sheet
from kperp.data.table import Row, Table
from kperp.errors import KperpError
from kperp.theory.distribution import PROTON
from kperp.theory.drell_yan.axes import panel_axes
from kperp.theory.drell_yan.targets import target_warnings
from kperp.theory.process import PanelAxes, Process


def _centre(row: Row) -> dict[str, float]:
    """The Q, y, xF and x1,2 that stand for a row."""
    if row.integrated:
        return integrated.centre(row)
    return collider.centre(row) if row.collider else fixed_target.centre(row)


class DrellYanRows(Process):
    """The part of a Process for lepton pairs of mass Q and transverse momentum qT.

    The beam's parton has the momentum fraction x1, and the target's x2.
    """

    title = "Drell-Yan"
    leg_labels = ("$x_1$, beam", "$x_2$, target")

    @property
    def headings(self) -> Sequence[str]:
        return ()

    def read_sheet(self, sheet: Sheet, dataset: Dataset) -> Table | None:
        """Claim no sheet: `kperp.data.readers` reads as Drell-Yan data what no Process claims."""
        return None

    def describes(self, table: Table) -> bool:
        return not table.process

    def kinematics(self, table: Table, dataset: Dataset) -> pd.DataFrame:
        if dataset.norm and any(row.observable == "normalised" for row in table.rows):
            table.note("`norm` is not used for normalised spectra: their normalisation is free")
        return pd.DataFrame(
            {
                **vars(row),
                **struck(row, dataset, table),
                **_centre(row),
                "fixed_xF": not math.isnan(row.xF) or row.integrated,
            }
            for row in table.rows
        )

    def panel_columns(self) -> list[str]:
        return list(dict.fromkeys(["sqrt_s", *super().panel_columns()]))

    def vetoed(self, points: pd.DataFrame, cuts: Cuts) -> pd.Series:
        """Mark the mass bins that are centred in `cuts.veto`, and pions beyond `cuts.pion_xF`."""
        low, high = cuts.veto or (0, 0)
        vetoed = (low < points["Q"]) & (points["Q"] < high)
        if cuts.pion_xF is None:
            return vetoed
        forward = points[["xF", "xF_high"]].max(axis=1) > cuts.pion_xF
        return vetoed | (forward & points["beam"].isin(["pi-", "pi+"]))

    def cut_variables(self, points: pd.DataFrame, cuts: Cuts) -> tuple[pd.Series, pd.Series]:
        qT, Q = points["qT"], points["Q"]
        bins = points.reindex(columns=["qT_high", "observable"])
        if cuts.edges:
            # The mass windows of spectra over xF are wide, and their edges would leave no point.
            by_edges = ~integrated.is_integrated(points)
            # As in MAP22, an invariant cross-section counts at its qT even if it has a bin.
            top = bins["qT_high"].where(bins["observable"] != "invariant").fillna(qT)
            qT, Q = qT.mask(by_edges, top), Q.mask(by_edges, collider.core_masses(points)["Q_low"])
        return qT, Q

    def check_points(self, points: pd.DataFrame) -> None:
        super().check_points(points)
        if "qT_low" in points:
            collider.refuse_overlapping_bins(points)
        # Sources round √s differently (19.4, 19.37, 19.418) and differ on the sign of xF.
        points = points.assign(energy=points["sqrt_s"].round(), side=points["y"].abs().round(1))
        keys = ["qT", "Q_low", "Q_high", "value", "error", "energy", "side"]
        if "reference" in points:
            # Ratios are all near 1, so those of two targets may agree by chance.
            points["ratio_of"] = points["target"].where(points["reference"] != "", "")
            keys.append("ratio_of")
        points = points.drop_duplicates([*keys, "dataset"])
        for _, row in points[points.duplicated(keys)][:1].iterrows():
            first = points[(points[keys] == row[keys]).all(axis=1)].iloc[0]
            raise KperpError(
                f"{row.source}: duplicate of {first.source} (data sets {row.dataset} and "
                f"{first.dataset}), at {self.place(row)}; keep one"
            )

    def place(self, point: pd.Series) -> str:
        return f"qT = {point.qT:g} and Q = {point.Q_low:g} to {point.Q_high:g}"

    def data_warnings(self, points: pd.DataFrame) -> list[str]:
        return data_warnings(points)

    def ignored(self, points: pd.DataFrame) -> list[str]:
        return target_warnings(points, self.settings)

    def legs(self, points: pd.DataFrame) -> tuple[Array, Array]:
        protons = np.full(len(points), PROTON, object)
        return protons, protons

    def probes(self, points: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        scales = points[["Q_low", "Q_high"]].assign(k=points["qT"])
        beam, target = (scales.assign(x=points[x], x_near=points[x]) for x in ("x1", "x2"))
        return beam, target

    def axes(self, panel: pd.DataFrame, cuts: Cuts) -> PanelAxes:
        scale = self.cut_variables(panel, cuts)[1].iloc[0]
        return panel_axes(panel, self.cut(cuts) * scale)
