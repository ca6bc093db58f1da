"""NangaParbat's YAML tables, one mass bin to a file."""

import math
import re

from kperp.config.datasets import Dataset
from kperp.data.fixed_target import COLLIDER, MAX_MASS, MAX_SQRT_S, OTHER_BEAM, rapidity
from kperp.data.readers.numbers import UNSIGNED, area_unit, number, require_gev, to_picobarns
from kperp.data.readers.yaml_tables import Point, Qualifier, Variable, YamlTable
from kperp.data.table import Row, Table
from kperp.errors import KperpError
from kperp.io.text import excerpt

_SIGNED = f"([-+]?{UNSIGNED})"


def is_nangaparbat(content: YamlTable) -> bool:
    return any(q.name in ("Vs", "prefactor") for q in content.dependent_variables[0].qualifiers)


def read_nangaparbat(content: YamlTable, name: str, dataset: Dataset, table: Table) -> None:
    for index, variable in enumerate(content.dependent_variables):
        given = {qualifier.name: qualifier for qualifier in variable.qualifiers}
        if len(given) < len(variable.qualifiers):
            raise KperpError(f"{name}: a qualifier is given twice")
        kinematics = _kinematics(given, variable.header.title, name, table)
        axes = [axis.header for axis in content.independent_variables]
        if len(axes) != 1 or axes[0].name.upper() not in ("PT", "QT"):
            raise KperpError(f"{name}: the only independent variable must be PT")
        require_gev(axes[0].units, f"{name}: PT")
        scale = to_picobarns(_unit(variable, name), dataset.units, table)
        if target := given.get("target_isoscalarity"):
            table.stated["z_over_a"] = number(target.value, f"{name}: target_isoscalarity")
        correlated = set()
        for source, qT, point in content.points(index, name):
            value = number(point.value, f"{source}: value")
            error, relative = _errors(point, value, source, table)
            correlated.add(relative)
            table.add(Row(source, qT, value=value * scale, error=error * scale, **kinematics))
        if len(correlated) == 1:
            table.stated["norm"] = correlated.pop()
        else:
            table.note("correlated errors that vary from point to point are not used")


def _kinematics(
    given: dict[str, Qualifier], title: str, name: str, table: Table
) -> dict[str, float]:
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
    if high > MAX_MASS or sqrt_s > MAX_SQRT_S:
        raise KperpError(f"{name}: √s = {sqrt_s:g} and Q up to {high:g} GeV; {COLLIDER}")
    if given["y"].integrate or y != y_high or not given["Q"].integrate:
        raise KperpError(f"{name}: kperp fits E d³σ/d³q at one y, integrated over a mass bin")
    found = {"Q_low": low, "Q_high": high, "sqrt_s": sqrt_s}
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


def _unit(variable: Variable, name: str) -> str:
    label = re.sub(r"#it|#frac|[{}^\s]", "", variable.header.ylabel)
    found = re.fullmatch(r"Ed3#sigmad3[qp]\[(.*)\]", label)
    if not found:
        shown = excerpt(variable.header.ylabel)
        raise KperpError(f"{name}: the ylabel {shown} is not E d³σ/d³q with its unit")
    return area_unit(found[1], f"{name}: the cross-section")


def _is_pdf_error(mult: float, unc: float, value: float) -> bool:
    """NangaParbat splits a relative PDF error p into `mult` 0.8 p, then `unc` 0.6 p · value.

    Where its p came out negative, it set `mult` to zero but not always `unc`.
    """
    return math.isclose(unc, 0.75 * mult * value, rel_tol=1e-3) or (mult == 0 and unc * value < 0)


def _errors(point: Point, value: float, source: str, table: Table) -> tuple[float, float]:
    """The experiment's uncorrelated error, and its relative correlated one."""
    parts = [(e.label, number(e.value, f"{source}: error")) for e in point.errors]
    absolute, relative = [], []
    while parts:
        label, size = parts.pop(0)
        after, next_size = parts[0] if parts else ("", math.nan)
        if (label, after) == ("mult", "unc") and _is_pdf_error(size, next_size, value):
            parts.pop(0)
            table.note("the PDF errors among `errors` are left out: kperp draws its own")
        elif label == "unc" and not size < 0:
            absolute.append(size)
        elif label in ("mult", "add"):
            relative.append(size)
        else:
            raise KperpError(f"{source}: cannot use the error {size:g} labelled {excerpt(label)}")
    table.note("the error is all of the experiment's `unc` errors; `syst` comes on top of it")
    return math.hypot(*absolute), math.hypot(*relative)
