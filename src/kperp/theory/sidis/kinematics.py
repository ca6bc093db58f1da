"""From the cells of a table to complete and checked kinematics."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from kperp.config.datasets import Dataset
from kperp.data.collisions import canonical
from kperp.data.table import Row, Table, tidy
from kperp.errors import KperpError
from kperp.io.text import excerpt
from kperp.theory.fragmentation.distribution import HADRONS
from kperp.theory.sidis.channels import TARGETS
from kperp.theory.sidis.columns import OBSERVABLES
from kperp.theory.sidis.lepton_bin import NUCLEON_MASS, LeptonBin

_SPELLINGS = {"π": "pi", "⁺": "+", "⁻": "-", "−": "-", "plus": "+", "minus": "-", "^": "", " ": ""}
# The range that each variable may have. HERMES has a bin of z that ends at 1.1.
_RANGES = {"x": 1.0, "Q2": math.inf, "z": 2.0, "PT": math.inf, "PT2": math.inf}
# Sources round √s, and some leave out the nucleon's mass.
_SAME_ENERGY = 0.01
_UNSET = Dataset.model_fields["z_over_a"].default


def completed(
    row: Row, blanks: Mapping[str, Any], dataset: Dataset, table: Table
) -> dict[str, Any]:
    """A row's kinematics, with what follows from them and the defaults of what is left out."""
    cells = {**blanks, **row.cells}
    cells |= {"hadron": _hadron(row), "target": _target(row, dataset, table)}
    cells["sqrt_s"] = _sqrt_s(row, cells["sqrt_s"], cells["beam_energy"])
    momenta = [name for name in OBSERVABLES if _is_given(cells, name)]
    if len(momenta) != 1:
        raise row.refusal(
            "give either PT or PT2, with its bin: that says whether the value is dM/(dz dPT) or "
            "dM/(dz dPT²)"
        )
    for name in ("x", "Q2", "z", *momenta):
        cells[f"{name}_low"], cells[f"{name}_high"] = _bin(row, cells, name)
    cells |= _cuts(row, cells)
    of_lepton = _lepton_means(LeptonBin(*(cells[name] for name in LeptonBin._fields)))
    if of_lepton is None:
        raise row.refusal(
            f"at √s = {cells['sqrt_s']:.4g} GeV, nothing of this bin of x and Q2 lies inside "
            f"{cells['y_low']:g} < y < {cells['y_high']:g} and W² > {cells['W2_low']:.3g} GeV²"
        )
    middles = {name: (cells[f"{name}_low"] + cells[f"{name}_high"]) / 2 for name in ("z", *momenta)}
    for name, default in (of_lepton | middles).items():
        cells[name] = tidy(default) if math.isnan(cells[name]) else cells[name]
    PT = cells["PT"] if momenta == ["PT"] else math.sqrt(cells["PT2"])
    derived = {"qT": tidy(PT / cells["z"]), "Q": tidy(math.sqrt(cells["Q2"]))}
    return cells | derived | {"observable": OBSERVABLES[momenta[0]]}


def hadron_named(text: str) -> str | None:
    """The usual spelling of a hadron that has FFs, such as pi+ for π⁺."""
    text = text.lower()
    for spelling, usual in _SPELLINGS.items():
        text = text.replace(spelling, usual)
    return next((hadron for hadron in HADRONS if hadron.lower() == text), None)


def _hadron(row: Row) -> str:
    if hadron := hadron_named(str(row.cells["hadron"])):
        return hadron
    raise row.refusal(
        f"the hadron {excerpt(row.cells['hadron'])} is unknown; there are fragmentation functions "
        f"into {', '.join(HADRONS)}"
    )


def _target(row: Row, dataset: Dataset, table: Table) -> str:
    if dataset.z_over_a != _UNSET:
        raise KperpError(f"{dataset.name}: multiplicities take a `target`, and no `z_over_a`")
    name = str(row.cells.get("target", ""))
    if dataset.target:
        if table.rows[0].cells.get("target", "") != name:
            raise row.refusal(
                "the table has several targets, which the one `target` of its entry would "
                "replace; leave that out"
            )
        if name and name != dataset.target:
            table.note(f"the table's target is {excerpt(name)}, but the entry's is used")
    if (name := canonical(dataset.target or name, row.source)) not in TARGETS:
        raise row.refusal(
            f"the target is {name or 'missing'}; multiplicities are computed for p, n and D. "
            "Give D for an isoscalar target whose nuclear effects you neglect"
        )
    return name


def _sqrt_s(row: Row, given: float, beam_energy: float) -> float:
    if not (given > NUCLEON_MASS or math.isnan(given)) or beam_energy <= 0:
        raise row.refusal("sqrt_s must exceed the nucleon's mass, and beam_energy be positive")
    of_beam = math.sqrt(2 * NUCLEON_MASS * beam_energy + NUCLEON_MASS**2)
    if math.isnan(given) and math.isnan(of_beam):
        raise row.refusal("give `beam_energy` for a fixed target, or `sqrt_s` for a collider")
    if abs(given / of_beam - 1) > _SAME_ENERGY:
        raise row.refusal(
            f"beam_energy = {beam_energy:g} on a target at rest gives √s = {of_beam:.4g}, not "
            f"{given:g}; for a collider give sqrt_s alone"
        )
    return tidy(given if math.isnan(of_beam) else of_beam)


def _is_given(cells: Mapping[str, Any], name: str) -> bool:
    return not all(math.isnan(cells[name + end]) for end in ("", "_low", "_high"))


def _bin(row: Row, cells: Mapping[str, Any], name: str) -> tuple[float, float]:
    """The ends of a bin. A mean alone is a bin of no width, and Q2 need have no upper end."""
    mean, low, high = (cells[name + end] for end in ("", "_low", "_high"))
    if math.isnan(low) and math.isnan(high):
        low = high = mean
    elif name == "Q2" and math.isnan(high):
        high = math.inf
    if math.isnan(low) or math.isnan(high):
        raise row.refusal(f"give {name}_low and {name}_high, or {name} alone for one value")
    for end, number in (("", mean), ("_low", low), ("_high", high)):
        if number < 0 or (number == 0 and name not in OBSERVABLES) or number > _RANGES[name]:
            raise row.refusal(f"{name}{end} = {number:g} is outside its physical range")
    if low > high:
        raise row.refusal(f"{name}_low = {low:g} is above {name}_high = {high:g}")
    # HERMES's means come from before its unfolding, and can lie somewhat outside their bins.
    margin = 1e-6 * low + (0 if low == high else high - low + low / 2)
    if not (math.isnan(mean) or low - margin <= mean <= high + margin):
        raise row.refusal(f"{name} = {mean:g} is far outside its bin, {low:g} to {high:g}")
    return low, high


def _cuts(row: Row, cells: Mapping[str, Any]) -> dict[str, float]:
    none = {"y_low": 0.0, "y_high": 1.0, "W2_low": 0.0}
    cuts = {name: idle if math.isnan(cells[name]) else cells[name] for name, idle in none.items()}
    if not (0 <= cuts["y_low"] < cuts["y_high"] <= 1 and cuts["W2_low"] >= 0):
        raise row.refusal("the cuts need 0 ≤ y_low < y_high ≤ 1 and W2_low ≥ 0")
    return cuts


@lru_cache(maxsize=1024)
def _lepton_means(lepton: LeptonBin) -> dict[str, float] | None:
    """The mean x and Q2 of a bin if F2 were constant, or None if the cuts leave it empty."""
    if nodes := lepton.nodes():
        return {"x": nodes.mean(nodes.x), "Q2": nodes.mean(np.square(nodes.Q)[:, None])}
    return None
