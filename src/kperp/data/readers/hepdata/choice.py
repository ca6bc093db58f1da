"""Which tables and variables of a record hold the spectra to read."""

import re
from dataclasses import dataclass

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import MAX_SQRT_S, is_collider
from kperp.data.readers.hepdata.conditions import VERSION_WORDS, Conditions
from kperp.data.readers.hepdata.kinematics import energy
from kperp.data.readers.hepdata.listing import Listed, by_number, numbers
from kperp.data.readers.hepdata.observables import is_correction_factor, stated_observable
from kperp.data.readers.hepdata.qualifiers import meaning, span, spelled_out, windows_in
from kperp.data.readers.numbers import is_number, number
from kperp.data.readers.yaml_tables import Variable
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

# Of one spectrum's versions, the theory describes the measured one with Born-level leptons, in
# either channel.
_PREFERRED = (
    r"\bdata\b|measured|observed",
    r"\bborn\b|pre.?fsr",
    r"combin|dilepton|lepton\+|e\+ e- \+ mu",
)
_PREDICTION = re.compile(
    r"\b(theor|predict|expected|simulat|monte.carlo|mc\b|n*lo\b|n+ll\b|powheg|pythia|sherpa|"
    r"herwig|madgraph|resbos|fewz)"
)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A dependent variable of a table that is a qT spectrum."""

    item: Listed
    index: int
    observable: str
    collider: bool

    @property
    def variable(self) -> Variable:
        return self.item.content.dependent_variables[self.index]

    @property
    def where(self) -> str:
        return f"{self.item.name}:variable {self.index + 1}"

    @property
    def words(self) -> str:
        """All that the variable says of itself."""
        values = (str(qualifier.value) for qualifier in self.variable.qualifiers)
        return " ".join((self.variable.header.name, *values))[:2000].lower()

    @property
    def strange_words(self) -> set[str]:
        """The words of its name and labels that say nothing known of a version."""
        labels = [str(q.value) for q in self.variable.qualifiers if meaning(q.name) != "reaction"]
        words = re.findall("[a-z]{3,}", " ".join((self.variable.header.name, *labels)).lower())
        return {word for word in words if not re.fullmatch(f"{VERSION_WORDS}|ell", word)}


def choose(listed: list[Listed], dataset: Dataset, table: Table) -> list[Spectrum]:
    """The spectra of the tables asked for, or else of all that have one."""
    if dataset.tables:
        for wanted in dataset.tables:
            by_number(listed, wanted, dataset.location, table)
        listed = [item for item in listed if item.number in dataset.tables]
    try:
        found = [(item, _spectra(item, dataset)) for item in listed]
    except KperpError as error:
        if dataset.tables or len(listed) == 1:
            raise
        raise KperpError(f"{error}. If it is not needed, name the others with `tables`") from error
    unusable = [(item, why) for item, why in found if isinstance(why, str)]
    if unusable and (dataset.tables or len(unusable) == len(listed)):
        item, why = min(unusable, key=lambda pair: "table against" in pair[1])
        raise KperpError(f"{item.name}: {why}")
    usable = [spectra for _, spectra in found if not isinstance(spectra, str)]
    if unusable:
        what = "a spectrum in qT" if usable[0][0].collider else "E d³σ/d³q against qT in mass bins"
        table.note(f"left out, as not {what}: table {numbers([item for item, _ in unusable])}")
    return [one for spectra in usable for one in _one_version_each(spectra, dataset, table)]


def _at_a_collider(item: Listed, variable: Variable, dataset: Dataset) -> bool:
    """A first look, which must not fail on tables that are then left out."""
    try:
        conditions = Conditions(variable.qualifiers, item.name)
        mass = conditions.given.get("mass")
        masses = dataset.mass_range or (span(mass, "") if mass else (0, 0))
        return is_collider(energy(item, conditions, dataset, Table()), masses[0])
    except KperpError:
        energies = [dataset.sqrt_s, *item.keywords.get("cmenergies", [])]
        # With no energy at all, the observable is the only sign.
        return any(
            is_number(str(e)) and number(e, item.name, True) > MAX_SQRT_S for e in energies
        ) or (
            not any(energies) and (dataset.observable or stated_observable(variable)) != "invariant"
        )


def _spectra(item: Listed, dataset: Dataset) -> list[Spectrum] | str:
    """A table's spectra, or why it has none."""
    names = [axis.header.name for axis in item.content.independent_variables]
    axes = [meaning(name) for name in names]
    if axes.count("qT") != 1 or not set(axes) <= {"qT", "mass", "y", "abs_y", "xF"}:
        return (
            f"it is a table against {excerpt(', '.join(names))}; kperp needs one against PT alone, "
            "or PT and the mass or rapidity"
        )
    variables = item.content.dependent_variables
    if dataset.variables and max(dataset.variables) > len(variables):
        return f"it has no variable {max(dataset.variables)}, only {len(variables)}"
    spectra, why = [], "it has no dependent variable"
    for index, variable in enumerate(variables):
        if index + 1 not in (dataset.variables or [index + 1]):
            continue
        observable = dataset.observable or stated_observable(variable)
        collider, name = _at_a_collider(item, variable, dataset), excerpt(variable.header.name)
        has_mass = "mass" in [*axes, *(meaning(spelled_out(q).name) for q in variable.qualifiers)]
        spectrum = Spectrum(item, index, observable or "", collider)
        if not collider and observable != "invariant":
            why = f"{name} is not the invariant cross-section E d³σ/d³q"
        elif not (collider or has_mass or dataset.mass_range):
            why = "no qualifier gives the mass bin"
        elif observable is None:
            why = f"{name} is not named as dσ/dqT; if it is, set `observable` (--observable)"
        elif not dataset.variables and _is_prediction(spectrum):
            why = f"{name} looks like a prediction; if it is measured, set `variables` (--variable)"
        elif not is_correction_factor(variable):
            spectra.append(spectrum)
            continue
        if dataset.variables:
            return why
    return spectra or why


def _is_prediction(spectrum: Spectrum) -> bool:
    return bool(_PREDICTION.search(spectrum.words)) and not re.search(_PREFERRED[0], spectrum.words)


def _preferred(spectra: list[Spectrum]) -> list[Spectrum]:
    """The best versions. None is preferred that stands out by a word which kperp does not know."""
    for pattern in _PREFERRED:
        better = [one for one in spectra if re.search(pattern, one.words)]
        known = {word for one in spectra if one not in better for word in one.strange_words}
        is_measured = pattern == _PREFERRED[0]
        if better and (is_measured or all(one.strange_words <= known for one in better)):
            spectra = better
    return spectra


def _one_version_each(spectra: list[Spectrum], dataset: Dataset, table: Table) -> list[Spectrum]:
    """Channels and lepton definitions of one spectrum must not count as separate measurements."""
    item = spectra[0].item
    if spectra[0].collider and not dataset.variables:
        spectra = _preferred(spectra)
    versions: dict[str, list[Spectrum]] = {}
    for one in spectra:
        conditions = Conditions(one.variable.qualifiers, one.where)
        given = windows_in(one.variable.header.name) | conditions.given
        versions.setdefault(repr(sorted((k, q.value) for k, q in given.items())), []).append(one)
    for same in versions.values():
        if len(same) > 1 and same[0].collider:
            listing = ", ".join(
                f"{s.index + 1} ({excerpt(s.variable.header.name)})" for s in same[:9]
            )
            raise KperpError(
                f"{item.name}: the variables {listing} have the same kinematics; "
                "choose one with `variables` (--variable)"
            )
    if len(spectra) < (count := len(item.content.dependent_variables)):
        read = ", ".join(str(one.index + 1) for one in spectra)
        names = ", ".join(dict.fromkeys(excerpt(one.variable.header.name) for one in spectra))
        table.note(f"of {count} variables, these are read: {read} ({names})")
    return spectra
