"""Fixed-target spectra that are published as densities, such as d²σ/dqT² dxF."""

from itertools import product
from typing import NamedTuple

from kperp.data.table import Table
from kperp.errors import KperpError


class Density(NamedTuple):
    """What a cross-section in a bin was divided by.

    Attributes:
        squared: Whether by the bin's width in qT², and not in qT.
        per: Which further width: "Q", "xF", or "" for none.
    """

    squared: bool
    per: str

    def volume(self, edges: dict[str, float]) -> float:
        """The product of those widths, from `qT_low`, `qT_high`, `Q_low` and so on."""
        power = 2 if self.squared else 1
        further = edges[f"{self.per}_high"] - edges[f"{self.per}_low"] if self.per else 1
        return float(edges["qT_high"] ** power - edges["qT_low"] ** power) * further

    def to_spectrum(self, edges: dict[str, float], source: str, table: Table) -> float:
        """The factor that gives dσ/dqT, averaged over the qT bin and integrated over the others."""
        name = f"dσ/dqT{'²' * self.squared}{f' d{self.per}' if self.per else ''}"
        if not (edges["qT_high"] > edges["qT_low"] and self.volume(edges) > 0):
            raise KperpError(f"{source}: {name} needs the rising edges of each of its bins")
        if self.squared or self.per:
            table.note(f"{name} is converted to dσ/dqT, integrated over the bins in Q and xF")
        return self.volume(edges) / (edges["qT_high"] - edges["qT_low"])


DENSITIES = [Density(*kind) for kind in product((False, True), ("", "Q", "xF"))]
