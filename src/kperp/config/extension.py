"""What the rest of the config asks of the settings that a further Process brings."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from kperp.config.section import Section
from kperp.config.studies import Variants

if TYPE_CHECKING:
    from kperp.config.physics import Cuts


class NamedSet(NamedTuple):
    """A collinear set that the settings name.

    Attributes:
        name: A built-in set, or an LHAPDF set's name or folder. With None, no set is named.
        key: The dotted key under `theory` that names it.
        built_in: The file of each built-in set that this key takes, by the set's name.
    """

    name: str | None
    key: str
    built_in: Mapping[str, Path]


class Extension(Section):
    """A section under `theory` that adds a Process to the evolved theory.

    To register one, give `TheorySettings` a field for it, and list that in `EXTENSIONS`.

    Attributes:
        preset: The preset that has this section, which refusals recommend.
        tables: Its built-in data sets, which state all of their errors. Naming one in any evolved
            preset gives the section its defaults.
        truth_keys: The keys of a closure test's truth that describe its Distributions.
    """

    preset: ClassVar[str]
    tables: ClassVar[tuple[str, ...]]
    truth_keys: ClassVar[tuple[str, ...]]

    def named_sets(self) -> list[NamedSet]:
        """The collinear sets that it names, which the workflow fetches and the stamps hash."""
        raise NotImplementedError

    def variations(self, cuts: "Cuts") -> dict[str, Variants]:
        """By source, the changes that it adds to the default budget of a fit with these cuts."""
        raise NotImplementedError
