"""The quark-antiquark luminosity of a proton beam on a proton or a nucleus."""

from collections.abc import Mapping

import numpy as np

from kperp.arrays import Array
from kperp.pdf.shifts import Directions, ShiftedPdf
from kperp.pdf.table import PdfTable
from kperp.theory.drell_yan.bins import BinNodes

CHARGES_SQUARED = {1: 1 / 9, 2: 4 / 9, 3: 1 / 9, -1: 1 / 9, -2: 4 / 9, -3: 1 / 9}
_ISOSPIN_PARTNER = {1: 2, 2: 1, -1: -2, -2: -1}


def per_nucleon(proton: Mapping[int, Array], z_over_a: float) -> dict[int, Array]:
    """f_A = (Z/A) f_p + (1 − Z/A) f_n, where the neutron is the proton with u ↔ d."""
    return {
        pid: z_over_a * values + (1 - z_over_a) * proton[_ISOSPIN_PARTNER.get(pid, pid)]
        for pid, values in proton.items()
    }


def flavour_weights(z_over_a: float) -> Array:
    """The matrix M that gives the luminosity as L = beam · M · proton.

    Both vectors hold a proton's x·f for the flavours of `CHARGES_SQUARED`, in that order. M has the
    squared charges, and mixes protons and neutrons by the target's share `z_over_a`.
    """
    identity = np.eye(len(CHARGES_SQUARED))
    target = per_nucleon(dict(zip(CHARGES_SQUARED, identity, strict=True)), z_over_a)
    return np.array([e2 * target[-pid] for pid, e2 in CHARGES_SQUARED.items()])


def luminosity(
    pdf: PdfTable | ShiftedPdf, x1: Array, x2: Array, Q: Array, z_over_a: float
) -> Array:
    """L = Σ_{u,d,s} e_q² [x1 q(x1) · x2 q̄(x2) + x1 q̄(x1) · x2 q(x2)], for each member.

    x1 belongs to the beam and x2 to the target. L vanishes where either reaches 1.
    """
    beam, target = (
        {pid: pdf.xf(pid, np.minimum(x, 1), Q) for pid in CHARGES_SQUARED} for x in (x1, x2)
    )
    target = per_nucleon(target, z_over_a)
    return np.sum([e2 * beam[pid] * target[-pid] for pid, e2 in CHARGES_SQUARED.items()], axis=0)


class ShiftedLuminosity:
    """A bin's luminosity over that of PDF member 0, as a function of the shifts of the PDFs."""

    def __init__(self, nodes: BinNodes, pdf: PdfTable, z_over_a: float) -> None:
        x = np.minimum([nodes.x1, nodes.x2], 1)
        values = np.stack([pdf.xf(pid, x, nodes.Q) for pid in CHARGES_SQUARED], axis=2)
        self._directions = Directions(values)  # (members, beam or target, flavours, nodes)
        self._flavours = flavour_weights(z_over_a)
        central = np.sum(values[0, 0] * (self._flavours @ values[0, 1]), axis=0)
        self._weights = nodes.weights / (central @ nodes.weights)

    def __call__(self, members: Array, shifts: Array) -> tuple[Array, Array]:
        """Give each replica's ratio, and its gradient with respect to that replica's shifts.

        `members` and the ratio have the shape (replicas,); `shifts` and the gradient have the shape
        (replicas, directions).
        """
        moved, axes = self._directions.moved(members, shifts), self._directions.axes
        partners = np.stack([self._flavours @ moved[:, 1], self._flavours.T @ moved[:, 0]], axis=1)
        partners *= self._weights
        slopes = (partners * self._directions.slope(moved)).reshape(len(moved), -1)
        return np.sum(partners * moved, axis=(1, 2, 3)) / 2, slopes @ axes.reshape(len(axes), -1).T
