"""The evolved theory, behind the interface."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import Cuts, TheorySettings
from kperp.config.training import Quadrature
from kperp.pdf.sets import WIDE_Q_RANGE, WIDE_X_MIN, load_wide_pdf
from kperp.pdf.shifts import ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.theory.bilinear import Tabulated
from kperp.theory.interface import FLAVOURS, Theory
from kperp.theory.measurements import normalised_panels
from kperp.theory.radial import RadialNodes
from kperp.theory.resummed import members
from kperp.theory.resummed.collins_soper import REFERENCE_SCALE
from kperp.theory.resummed.evolved_tmds import EvolvedTmds
from kperp.theory.resummed.intrinsic import Places, network_x
from kperp.theory.resummed.nodes import LABELS, label_of
from kperp.theory.resummed.pdf_shifts import pdf_shifts
from kperp.theory.resummed.reach import reach, smallest_x
from kperp.theory.resummed.tables import b_grid
from kperp.theory.support import Support
from kperp.theory.units import unit_warnings

# Values of x at which the network runs: in training, and for results.
_PLACES, _FINE_PLACES = 15, 32


class ResummedTheory(Theory, name="resummed"):
    """The tables of PDF member 0, times each member's ratio to it at a reference profile.

    `tables` has `weights` (points, terms, b) and `terms` (points, terms, 5): Q, x1, x2 and labels.
    """

    flavours: ClassVar[dict[int, str]] = FLAVOURS | {4: "c", 5: "b", -4: "cbar", -5: "bbar"}

    @classmethod
    def load_pdf(cls, name: str, points: pd.DataFrame, settings: TheorySettings) -> PdfTable:
        scales = members.accuracy(settings).mu0, max(WIDE_Q_RANGE[1], points["Q_high"].max())
        return load_wide_pdf(name, min(WIDE_X_MIN, smallest_x(points)), scales)

    @classmethod
    def of(cls, points: pd.DataFrame, pdf: PdfTable, settings: TheorySettings) -> Self:
        return cls.joined(points, pdf, settings, [members.tabulate(points, pdf, settings)])

    @classmethod
    def joined(
        cls,
        points: pd.DataFrame,
        pdf: PdfTable,
        settings: TheorySettings,
        parts: Sequence[dict[str, Array]],
    ) -> Self:
        """From what `members.tabulate` gave for consecutive parts of the points."""
        widest = max(part["terms"].shape[1] for part in parts)

        def padded(name: str, mode: Any) -> Array:
            room = [(0, widest - part[name].shape[1]) for part in parts]
            return np.concatenate(
                [
                    np.pad(part[name], ((0, 0), more, (0, 0)), mode)
                    for part, more in zip(parts, room, strict=True)
                ]
            )

        factors = np.hstack([part["factors"] for part in parts])
        value, fitted = points["value"].to_numpy(), points["fitted"].to_numpy()
        for own in normalised_panels(points):
            # Any size will do, since it is free; this one starts the fit near the data.
            if (used := own & fitted & (value > 0)).any():
                factors[:, own] *= value[used].sum() / factors[0, used].sum()
        tables = {"weights": padded("weights", "constant"), "terms": padded("terms", "edge")}
        return cls(points, pdf, settings, factors, tables)

    @staticmethod
    def member_factors(points: pd.DataFrame, pdf: Any, theory: TheorySettings) -> Array:
        return members.Reference(points, pdf, theory)(pdf)

    def places(self, fine: bool = True) -> Places:
        """Where the network runs."""
        count = _FINE_PLACES if fine else _PLACES
        # A common profile bends more sharply in x, and can afford more places.
        return Places(count, len(LABELS)) if self.settings.flavours else Places(2 * count, 1)

    def form(self, nodes: RadialNodes, quadrature: Quadrature | None) -> Tabulated:
        places, b, terms = self.places(quadrature is None), b_grid(), self.tables["terms"]
        distinct, index = np.unique(terms.reshape(-1, 5), axis=0, return_inverse=True)
        return Tabulated(
            places=places.inputs,
            mixing=places.mixing(distinct[:, 1:3].T, distinct[:, 3:].T),
            transform=nodes.hankel(b),
            b=b,
            rates=2 * np.log(distinct[:, 0] / REFERENCE_SCALE),
            terms=index.reshape(terms.shape[:2]),
            weights=self.tables["weights"],
        )

    def warnings(self) -> list[str]:
        fitted = self.points["fitted"].to_numpy()
        # Member 0's factors are the cross-sections at a typical profile.
        warnings = unit_warnings(self.points, self.factors[0], fitted)
        if unusable := int((self.factors[:, fitted] <= 0).any(axis=1).sum()):
            warnings.append(
                f"{unusable} member(s) of {self.pdf.name} give a cross-section that is not "
                "positive; replicas that draw one are set aside"
            )
        return warnings

    def refined_shifts(self, first: ShiftedPdf, wanted: Array, replicas: Any) -> Array:
        return pdf_shifts(self, first, wanted / self.factors[0], replicas.tmds)

    def network_inputs(self, pid: int, x: Array, Q: Array) -> tuple[Array, Array]:
        label = label_of(pid) if self.settings.flavours else 0
        return network_x(x), np.full(np.shape(Q), label + 1.0)

    def tmds(self, replicas: Any) -> EvolvedTmds:
        return EvolvedTmds(replicas, self.places())

    def support(self, cuts: Cuts) -> Support:
        return Support(reach(self.points), cuts.qT_over_Q, logarithmic=True)
