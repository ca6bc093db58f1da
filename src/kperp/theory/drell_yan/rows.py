"""What the rows of a Drell-Yan table mean, whichever theory predicts them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts
from kperp.data import collider, fixed_target
from kperp.data.checks import data_warnings
from kperp.data.readers.delimited import Sheet
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.theory.distribution import PROTON
from kperp.theory.drell_yan.axes import panel_axes
from kperp.theory.drell_yan.targets import target_warnings
from kperp.theory.process import PanelAxes, Process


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
        if first := next((row for row in table.rows if row.collider), None):
            collider.check_entry(first, dataset, table)
        return pd.DataFrame(
            {
                **vars(row),
                **(collider.centre(row) if row.collider else fixed_target.centre(row)),
                "fixed_xF": not math.isnan(row.xF),
                "z_over_a": 1.0 if row.collider else dataset.z_over_a,
            }
            for row in table.rows
        )

    def panel_columns(self) -> list[str]:
        return list(dict.fromkeys(["sqrt_s", *super().panel_columns()]))

    def vetoed(self, points: pd.DataFrame, cuts: Cuts) -> pd.Series:
        """Mark the points whose mass bin is centred on a resonance, inside `cuts.veto`."""
        low, high = cuts.veto or (0, 0)
        return (low < points["Q"]) & (points["Q"] < high)

    def cut_variables(self, points: pd.DataFrame, cuts: Cuts) -> tuple[pd.Series, pd.Series]:
        if not cuts.edges:
            return points["qT"], points["Q"]
        # As in MAP22, an invariant cross-section counts at its qT even if it has a bin.
        bins = points.reindex(columns=["qT_high", "observable"])
        top = bins["qT_high"].where(bins["observable"] != "invariant").fillna(points["qT"])
        return top, collider.core_masses(points)["Q_low"]

    def check_points(self, points: pd.DataFrame) -> None:
        super().check_points(points)
        if "qT_low" in points:
            collider.refuse_overlapping_bins(points)
        # Sources round √s differently (19.4, 19.37, 19.418) and differ on the sign of xF.
        points = points.assign(energy=points["sqrt_s"].round(), side=points["y"].abs().round(1))
        keys = ["qT", "Q_low", "Q_high", "value", "error", "energy", "side"]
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
