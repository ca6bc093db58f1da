"""NangaParbat's SIDIS tables, one panel to a file."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from kperp.config.datasets import Dataset
from kperp.data.readers.hepdata.conditions import shown
from kperp.data.readers.hepdata.listing import Listed
from kperp.data.readers.nangaparbat import is_nangaparbat
from kperp.data.readers.nangaparbat_errors import experimental_errors
from kperp.data.readers.numbers import number, require_gev
from kperp.data.readers.sizes import Errors
from kperp.data.readers.uncertainties import assign_errors
from kperp.data.readers.yaml_tables import Point, Qualifier
from kperp.data.table import Row, Table, tidy
from kperp.errors import KperpError
from kperp.io.text import excerpt
from kperp.theory.sidis.readers.shared import check_options, drop_contested_bins, drop_empty_bins

Meaning = TypeVar("Meaning")
# The power of P_T in which each observable is a density.
_POWERS = {"multiplicity": 1, "(dsigma/dxdzdQ2dPhT2)/dsigmaDIS": 2}
_HADRONS = {"PI": "pi", "KA": "K", "HD": "h"}
_CHARGES = {1: "+", -1: "-"}
_TARGETS = {1: "p", 0: "n", 0.5: "D"}
_REQUIRED = (
    "process",
    "observable",
    "target_isoscalarity",
    "hadron",
    "charge",
    "Vs",
    "Q",
    "x",
    "z",
)
# The errors of the PDFs and of the FFs.
_THEORY_ERRORS = 2


def read(listed: list[Listed], dataset: Dataset) -> Table | None:
    """The files of one experiment as one table, or None unless they are NangaParbat's SIDIS."""
    if listed[0].doi or dataset.format == "hepdata" or not is_nangaparbat(listed[0].content):
        return None
    qualifiers = listed[0].content.dependent_variables[0].qualifiers
    if not any((q.name, q.value) == ("process", "SIDIS") for q in qualifiers):
        return None
    check_options(str(dataset.location), dataset, "nangaparbat")
    table = Table()
    errors = [
        sizes
        for item in listed
        for index in range(len(item.content.dependent_variables))
        for sizes in _read(item, index, table)
    ]
    roles = {"unc": "uncorrelated", "mult": "norm", "add": "correlated"}
    known = {label: roles[label.split("_")[0]] for sizes in errors for label in sizes}
    assign_errors(table, errors, dataset, known, move_syst=False)
    drop_empty_bins(table)
    drop_contested_bins(table)
    return table


def _read(item: Listed, index: int, table: Table) -> list[Errors]:
    name, qualifiers = item.name, item.content.dependent_variables[index].qualifiers
    given = {qualifier.name: qualifier for qualifier in qualifiers}
    if len(given) < len(qualifiers):
        raise KperpError(f"{name}: a qualifier is given twice")
    for missing in (key for key in _REQUIRED if key not in given):
        raise KperpError(f"{name}: the qualifier {missing} is missing")
    for qualifier in qualifiers:
        if qualifier.name not in (*_REQUIRED, "prefactor", "PS_reduction"):
            table.note(f"the qualifier {shown(qualifier)} is not used")
        elif qualifier.units:
            require_gev(qualifier.units, f"{name}: {qualifier.name}")
    shared, power = _panel(given, name), _chosen(given["observable"], _POWERS, name)
    axes = [axis.header for axis in item.content.independent_variables]
    if not axes or axes[0].name != "PhT":
        raise KperpError(f"{name}: the first independent variable must be PhT")
    require_gev(axes[0].units, f"{name}: PhT")
    points = item.content.points(index, name)
    for source, (momentum, *others), point in points:
        places = zip(axes[1:], others, strict=True)
        means = {a.name: number(at.value, f"{source}: {a.name}") for a, at in places}
        cells = shared | {key: means[key] for key in ("x", "Q2", "z") if key in means}
        value = number(point.value, f"{source}: value")
        table.add(Row(source, value=value, cells=cells | _momentum(momentum, power, source)))
    measured = [(source, point) for source, _, point in points]
    return experimental_errors(measured, table, _THEORY_ERRORS)


def _chosen(qualifier: Qualifier, meanings: Mapping[Any, Meaning], name: str) -> Meaning:
    if qualifier.value not in meanings:
        raise KperpError(
            f"{name}: {qualifier.name} is {excerpt(qualifier.value)}; kperp reads "
            f"{', '.join(map(str, meanings))}"
        )
    return meanings[qualifier.value]


def _panel(given: dict[str, Qualifier], name: str) -> dict[str, float | str]:
    """The cells that all points of a variable share."""
    _chosen(given["process"], {"SIDIS": ""}, name)
    if "prefactor" in given:
        _chosen(given["prefactor"], {1: ""}, name)
    cells: dict[str, float | str] = {
        "target": _chosen(given["target_isoscalarity"], _TARGETS, name),
        "hadron": _chosen(given["hadron"], _HADRONS, name)
        + _chosen(given["charge"], _CHARGES, name),
        "sqrt_s": number(given["Vs"].value, f"{name}: Vs"),
    }
    for theirs, ours, power in (("x", "x", 1), ("Q", "Q2", 2), ("z", "z", 1)):
        if not given[theirs].integrate:
            raise KperpError(f"{name}: {theirs} must be integrated over its bin")
        for end in ("low", "high"):
            edge = number(getattr(given[theirs], end), f"{name}: {theirs}")
            cells[f"{ours}_{end}"] = _power(edge, power)
    if cuts := given.get("PS_reduction"):
        W, low, high = (
            number(cut, f"{name}: PS_reduction") for cut in (cuts.W, cuts.ymin, cuts.ymax)
        )
        cells |= {"y_low": low, "y_high": high, "W2_low": _power(W, 2)}
    return cells


def _momentum(place: Point, power: int, source: str) -> dict[str, float | str]:
    mean, low, high = (number(at, f"{source}: PhT") for at in (place.value, place.low, place.high))
    # NangaParbat predicts a density in P_T, and `factor` makes it one in P_T².
    factor = 1.0 if place.factor is None else number(place.factor, f"{source}: factor")
    if not math.isclose(factor * (low + high) ** (power - 1), 1, rel_tol=0.02):
        raise KperpError(f"{source}: the factor {factor:g} does not suit the observable")
    # It starts the first bin just above zero.
    ends = {"": mean, "_low": 0.0 if 0 < low < 1e-3 else low, "_high": high}
    return {("PT", "PT2")[power - 1] + end: _power(at, power) for end, at in ends.items()}


def _power(value: float, power: int) -> float:
    """The files give roots to eight digits, and their squares are meant to be round."""
    return tidy(value) if power == 1 else float(f"{math.copysign(value**2, value):.6g}")
