"""NangaParbat's YAML tables, one mass bin to a file."""

import math
import re
from typing import Any

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import OTHER_BEAM, is_collider, rapidity
from kperp.data.readers.hepdata.conditions import shown
from kperp.data.readers.hepdata.listing import Listed
from kperp.data.readers.leptons import lepton_cuts, sees_both_sides
from kperp.data.readers.nangaparbat_errors import experimental_errors
from kperp.data.readers.numbers import UNSIGNED, number, require_gev, to_picobarns, value_unit
from kperp.data.readers.sizes import Errors
from kperp.data.readers.uncertainties import assign_errors
from kperp.data.readers.yaml_tables import Point, Qualifier, Variable, YamlTable
from kperp.data.table import Row, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_SIGNED = f"([-+]?{UNSIGNED})"
_OBSERVABLES = {
    "Ed3#sigmad3[qp]|1#pid2#sigmadydq_T2": "invariant",
    "d#sigmadq_T": "dsigma_dqT",
    "1#sigmad#sigmadq_T": "normalised",
}
_QUALIFIERS = ("process", "beam", "target_isoscalarity", "prefactor", "Vs", "Q", "y")
# By title: where the files depart from the experiments' records.
_CAUTIONS = {
    "CMS at 13 TeV": "these values are for dressed leptons, 4-12% below the Born-level CMS_13TeV",
    "CMS at 8 TeV": "CMS cut the leptons' pT at 20 GeV; if the file has 15, set `lepton_pT`",
    "D0 Run II muons": "these values hold radiative factors of up to 6%, which D0_RunIImu does not",
}


def is_nangaparbat(content: YamlTable) -> bool:
    """Whether the table has qualifiers that only NangaParbat writes."""
    first = content.dependent_variables[:1]
    return any(q.name in ("Vs", "prefactor") for variable in first for q in variable.qualifiers)


def read_nangaparbat(listed: list[Listed], dataset: Dataset) -> Table:
    """The YAML files of one NangaParbat experiment, as one table."""
    table = Table()
    errors = [
        sizes
        for item in listed
        for index in range(len(item.content.dependent_variables))
        for sizes in _read(item, index, dataset, table)
    ]
    # What is not one percentage throughout stays a correlated error.
    additive = "correlated" if any(row.collider for row in table.rows) else "norm"
    roles = {"unc": "uncorrelated", "mult": "norm", "add": additive}
    labels = {label for sizes in errors for label in sizes}
    assign_errors(table, errors, dataset, {label: roles[label.split("_")[0]] for label in labels})
    table.note("the error is all of the experiment's `unc` errors; `syst` comes on top of it")
    return table


def _read(item: Listed, index: int, dataset: Dataset, table: Table) -> list[Errors]:
    name, variable = item.name, item.content.dependent_variables[index]
    given = {qualifier.name: qualifier for qualifier in variable.qualifiers}
    if len(given) < len(variable.qualifiers):
        raise KperpError(f"{name}: a qualifier is given twice")
    observable, unit = _observable(variable, name)
    shared = _kinematics(given, variable.header.title, observable, name, dataset, table)
    used = (*_QUALIFIERS, *(["PS_reduction"] if "y_low" in shared else []))
    for qualifier in variable.qualifiers:
        if qualifier.name not in used:
            table.note(f"the qualifier {shown(qualifier)} is not used")
        elif qualifier.units:
            require_gev(qualifier.units, f"{name}: {qualifier.name}")
    axes = [axis.header for axis in item.content.independent_variables]
    if len(axes) != 1 or axes[0].name.upper() not in ("PT", "QT"):
        raise KperpError(f"{name}: the only independent variable must be PT")
    require_gev(axes[0].units, f"{name}: PT")
    scale = to_picobarns(unit, dataset.units, table, observable)
    points = item.content.points(index, name)
    for source, (place,), point in points:
        value, qT = number(point.value, f"{source}: value"), place.centre(f"{source}: qT")
        edges = _bin(place, qT, observable, source) if "y_low" in shared else {}
        table.add(Row(source, qT, value=value * scale, **shared, **edges))
    errors = experimental_errors([(source, point) for source, _, point in points], table)
    return [{label: size.times(scale) for label, size in sizes.items()} for sizes in errors]


def _bin(place: Point, qT: float, observable: str, source: str) -> dict[str, Any]:
    factor = 1.0 if place.factor is None else number(place.factor, f"{source}: factor")
    if not math.isclose(factor * (2 * qT if observable == "invariant" else 1), 1, rel_tol=1e-3):
        raise KperpError(f"{source}: the factor {factor:g} does not suit the ylabel")
    low, high = (number(edge, f"{source}: qT") for edge in (place.low, place.high))
    # NangaParbat starts the first bin just above zero.
    return {"qT_low": 0.0 if 0 < low < 1e-3 else low, "qT_high": high}


def _collider(
    given: dict[str, Qualifier],
    title: str,
    observable: str,
    name: str,
    dataset: Dataset,
    table: Table,
) -> dict[str, Any]:
    def value(key: str) -> float:
        return number(given[key].value, f"{name}: {key}") if key in given else 1.0

    low, high = (number(edge, f"{name}: y") for edge in (given["y"].low, given["y"].high))
    if not (given["y"].integrate and given["Q"].integrate and low < high):
        raise KperpError(f"{name}: collider data must be integrated over ranges of Q and y")
    if abs(value("target_isoscalarity")) != 1:
        raise KperpError(f"{name}: at a collider, target_isoscalarity is 1, or -1 for antiprotons")
    stated = {}
    if cuts := given.get("PS_reduction"):
        cells = {
            "lepton_pT": cuts.pTmin,
            "lepton_eta_low": cuts.etamin,
            "lepton_eta_high": cuts.etamax,
        }
        stated = {key: number(cell, f"{name}: PS_reduction") for key, cell in cells.items()}
        if math.isnan(sum(stated.values())):
            raise KperpError(f"{name}: PS_reduction needs pTmin, etamin and etamax")
    # The prefactor takes the integral over the signed range of y to the observable.
    sides = value("prefactor") * (math.pi * (high - low) if observable == "invariant" else 1)
    may_be_doubled = observable != "invariant" and low >= 0 and sees_both_sides(stated)
    doubled = may_be_doubled and math.isclose(sides, 2)
    if not doubled and not math.isclose(sides, 1, rel_tol=1e-3):
        raise KperpError(f"{name}: the prefactor {value('prefactor'):g} does not suit the ylabel")
    for start, caution in _CAUTIONS.items():
        if title.startswith(start):
            table.note(caution)
    return {
        "observable": observable,
        "beam": "proton" if value("target_isoscalarity") > 0 else "antiproton",
        "y_low": low,
        "y_high": high,
        "abs_y": doubled or (observable == "normalised" and low >= 0 and "|" in title),
        **lepton_cuts(stated, dataset, table),
    }


def _kinematics(
    given: dict[str, Qualifier],
    title: str,
    observable: str,
    name: str,
    dataset: Dataset,
    table: Table,
) -> dict[str, Any]:
    if "process" in given and given["process"].value != "DY":
        raise KperpError(f"{name}: the process is {excerpt(given['process'].value)}, not Drell-Yan")
    if "beam" in given and str(given["beam"].value).upper() not in ("P", "PR", "PROTON"):
        raise KperpError(f"{name}: the beam is {excerpt(given['beam'].value)}; {OTHER_BEAM}")
    for needed in ("Vs", "Q", "y"):
        if needed not in given:
            raise KperpError(f"{name}: the qualifier {needed} is missing")
    sqrt_s = number(given["Vs"].value, f"{name}: Vs")
    low, high, y, y_high = (
        number(edge, f"{name}: {key}") for key in "Qy" for edge in (given[key].low, given[key].high)
    )
    found = {"Q_low": low, "Q_high": high, "sqrt_s": sqrt_s}
    if is_collider(sqrt_s, high):
        return found | _collider(given, title, observable, name, dataset, table)
    if observable != "invariant" or given["y"].integrate or y != y_high or not given["Q"].integrate:
        raise KperpError(
            f"{name}: on a fixed target kperp fits E d³σ/d³q at one y, integrated over a mass bin"
        )
    if target := given.get("target_isoscalarity"):
        table.stated["z_over_a"] = number(target.value, f"{name}: target_isoscalarity")
    # The qualifiers always give y; only the title says that the experiment fixed xF.
    title = re.sub(r"#it|[{}_$\s]", "", title[:500])
    stated = re.search(f"xF={_SIGNED}", title) or re.search(f"{_SIGNED}<xF<{_SIGNED}", title)
    if not stated or not low + high > 0:
        return found | {"y": y}
    edges = [float(edge) for edge in stated.groups()]
    xF = sum(edges) / len(edges)
    implied = [rapidity(edge, (low + high) / 2, sqrt_s) for edge in edges]
    if not min(implied) - 0.02 < y < max(implied) + 0.02:
        raise KperpError(f"{name}: xF = {xF:g} in the title disagrees with y = {y:g}")
    table.note("xF is taken from the title, in place of the y that it implies")
    return found | {"xF": xF} | ({"xF_low": edges[0], "xF_high": edges[1]} if edges[1:] else {})


def _observable(variable: Variable, name: str) -> tuple[str, str | None]:
    label = re.sub(r"#it|#frac|[{}^\s]", "", variable.header.ylabel)
    for pattern, observable in _OBSERVABLES.items():
        if found := re.fullmatch(rf"(?:{pattern})\[(.*)\]", label):
            return observable, value_unit(found[1], observable, f"{name}: the cross-section")
    ylabel = excerpt(variable.header.ylabel)
    raise KperpError(f"{name}: the ylabel {ylabel} is not E d³σ/d³q or dσ/dqT with its unit")
