"""How results store what each Model or collinear set has of its own.

The proton's entry keeps the key that it has always had. The others lie in a group, by name.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from kperp.models.choice import PROTON_MODEL
from kperp.theory.distribution import PDF


class ByName(NamedTuple):
    """The entry of `owner` is stored under `key`, and any other under `group`/<its name>."""

    owner: str
    key: str
    group: str

    def path(self, name: str) -> str:
        """Where one entry lies, within an HDF5 group."""
        return self.key if name == self.owner else f"{self.group}/{name}"

    def stored(self, entries: Mapping[str, Any]) -> dict[str, Any]:
        """The entries as `kperp.io.store.put` takes them."""
        others = {name: entry for name, entry in entries.items() if name != self.owner}
        return {self.key: entries[self.owner]} | ({self.group: others} if others else {})

    def read(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """The entries by name, from an HDF5 group or from what `kperp.io.store.get` made of it."""
        return {self.owner: stored[self.key], **stored.get(self.group, {})}


WEIGHTS = ByName(PROTON_MODEL, "weights", "models")
MEMBERS = ByName(PDF, "member", "members")
SET_SHIFTS = ByName(PDF, "pdf_shifts", "set_shifts")
FACTORS = ByName(PDF, "factors", "set_factors")
COLLINEAR = ByName(PDF, "pdf", "collinear")
