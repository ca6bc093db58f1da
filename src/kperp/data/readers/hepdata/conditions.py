"""The account of a variable's qualifiers: each is used, reported as unused, or refused."""

import re
from collections.abc import Iterable

from kperp.config.datasets import Dataset
from kperp.data.readers.hepdata.observables import is_formula, without_markup
from kperp.data.readers.hepdata.qualifiers import meaning, spelled_out
from kperp.data.readers.yaml_tables import Qualifier
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

# The words by which one version of a spectrum is chosen among others.
VERSION_WORDS = (
    r"born|dressed|bare|pre|post|fsr|qed|level|leptons?|channels?|combin\w*|(di)?(lepton|muon|"
    r"electron)s?|ee|mumu|ll|data|measured|observed"
)
_RAPIDITY = r"(?<![a-z])(abs)?(yrap|rapidit|y(z|ll|ee|mumu)?(?![a-z]))"
# The cuts that change a collider's cross-section: their words, and the keys that can give them.
_CUTS = {
    r"(?<![a-z])([pe][\W_]*(t|perp)(?![a-z])|pt|transverse mom)": ("lepton_pT",),
    r"(?<![a-z])(abs)?eta|η|pseudo": ("lepton_eta",),
    rf"(?<!pseudo.){_RAPIDITY}": ("y_range", "abs_y_range"),
}


def mentions_rapidities(text: str) -> bool:
    """Whether some words seem to restrict the pair's rapidity."""
    return bool(re.search(rf"(?i)(?<!pseudo.){_RAPIDITY}[^,;.]{{0,20}}[0-9]", without_markup(text)))


def shown(qualifier: Qualifier) -> str:
    """A qualifier as a message quotes it."""
    value = "" if qualifier.value is None else f"{qualifier.value} {qualifier.units or ''}".strip()
    return " = ".join(excerpt(part) for part in (qualifier.name, value) if part)


class Conditions:
    """The qualifiers and bins that hold for some points.

    A reader can get at a qualifier only by `take`, and `settle` answers for all that are left. So
    one that no reader knows, or that a reader has no use for, cannot pass in silence.

    Attributes:
        given: Those not yet taken, by the quantity that each gives.
        unread: Those that give no quantity that kperp knows.
    """

    def __init__(self, qualifiers: Iterable[Qualifier], where: str) -> None:
        self.where = where
        self.given: dict[str, Qualifier] = {}
        self.unread: list[Qualifier] = []
        self._superseded: list[Qualifier] = []
        for qualifier in map(spelled_out, qualifiers):
            key = meaning(qualifier.name)
            if _is_read_elsewhere(qualifier, key):
                continue
            if key in (None, "level", "reaction"):
                self.unread.append(qualifier)
            elif self.given.setdefault(str(key), qualifier) != qualifier:
                first = self.given[str(key)]
                raise KperpError(f"{where}: {first.name} and {qualifier.name} both give {key}")

    def narrow(self, bins: Iterable[Qualifier]) -> None:
        """Add a point's bins on the other axes. Each replaces a qualifier of its quantity."""
        for key, qualifier in Conditions(bins, self.where).given.items():
            self._superseded += [self.given[key]] if key in self.given else []
            self.given[key] = qualifier

    def has(self, *keys: str) -> list[str]:
        """Those of these quantities that are given, and not yet taken."""
        return [key for key in keys if key in self.given]

    def take(self, key: str) -> Qualifier:
        """The qualifier of a quantity, which from now on counts as used."""
        return self.given.pop(key)

    def refuse_unread_cuts(self, dataset: Dataset) -> None:
        """Refuse what looks like a cut, unless the entry gives that very cut."""
        for qualifier in self.unread:
            value = str(qualifier.value)
            words = without_markup(f"{qualifier.name} {value if re.search('[0-9]', value) else ''}")
            for pattern, keys in _CUTS.items():
                no_cuts = keys == ("lepton_eta",) and dataset.lepton_pT == 0
                answered = no_cuts or any(getattr(dataset, key) is not None for key in keys)
                if re.search(pattern, words.lower()) and not answered:
                    raise KperpError(
                        f"{self.where}: {shown(qualifier)} looks like a cut that kperp cannot "
                        f"read; give it as {' or '.join(f'`{key}`' for key in keys)}"
                    )

    def settle(self, table: Table) -> None:
        """Report every qualifier that was not taken."""
        for qualifier in (*self.unread, *self._superseded, *self.given.values()):
            table.note(f"the qualifier {shown(qualifier)} is not used")


def _is_read_elsewhere(qualifier: Qualifier, key: str | None) -> bool:
    """Whether it is empty, or is the reaction, the observable or the version of the spectrum."""
    value = str(qualifier.value)
    if qualifier.value == "" and (key or not qualifier.name):
        return True
    if qualifier.units:
        return False
    if key == "level":
        return not re.sub(rf"(?i)\b({VERSION_WORDS})\b|\W", "", value)
    return key == "reaction" or (not qualifier.name and is_formula(value))
