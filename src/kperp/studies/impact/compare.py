"""The bands before and after the planned measurement, as tables and in a few sentences."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.fit import Fit
from kperp.analysis.total import Quantity
from kperp.arrays import Array
from kperp.features import COLLINS_SOPER
from kperp.io.csv_tables import write_csv
from kperp.io.files import write_json
from kperp.models.collins_soper import REFERENCE_SCALE
from kperp.studies.impact.planned import Planned
from kperp.studies.impact.ratios import paired_widths
from kperp.studies.impact.refit import ensemble_after
from kperp.studies.impact.request import KERNEL_TABLE, SUMMARY, TABLE, Request
from kperp.theory.distribution import LIGHT_QUARKS, PROTON

_K = np.arange(9) / 4  # GeV
_B = np.arange(1, 21) / 4  # 1/GeV
# Where the summary quotes the kernel, in 1/GeV.
_QUOTED_B = 2.0
# How many values of x span all that is fitted or planned, and what is planned alone.
_X_OF_ALL, _X_OF_PLANNED = 12, 7
_FEW_REPLICAS = 30


@dataclass(frozen=True)
class Impact:
    """The result of a study.

    Attributes:
        tmds: A row for each hadron, light flavour, x, k and Q.
        kernel: A row for each b, or None if the fit has no Collins-Soper kernel.
        summary: The medians over what the planned points probe, and the warnings.
    """

    tmds: pd.DataFrame
    kernel: pd.DataFrame | None
    summary: dict[str, Any]

    @classmethod
    def of(cls, fit: Fit, planned: Planned, batches: Sequence[dict[str, Any]]) -> Self:
        """Compare a fit with the refits of all its replicas."""
        after, theory = ensemble_after(fit, batches), planned.inputs.theory
        new = theory.at(planned.is_planned)
        Q = float(f"{new.points['Q'].median():.3g}")
        tables = []
        for hadron in dict.fromkeys([PROTON, *new.distributions]):
            # A hadron that the planned points do not probe is shown where the fit probes it.
            probed, known = new.probes_of(hadron), theory.probes_of(hadron)
            tables.append(_tmd_table(fit, after, hadron, probed, known, Q))
        tmds, kernel = pd.concat(tables, ignore_index=True), None
        rows = [
            {"quantity": f"{hadron} {flavour}", **_medians(table)}
            for (hadron, flavour), table in tmds[tmds["probed"]].groupby(
                ["hadron", "flavour"], sort=False
            )
        ]
        if COLLINS_SOPER in fit.provides:
            widths = _widths(fit, after, lambda of: of.collins_soper(_B, REFERENCE_SCALE))
            kernel = pd.DataFrame({"b": _B, "mu": REFERENCE_SCALE, **widths})
            quoted = _medians(kernel[kernel["b"] == _QUOTED_B])
            rows.append({"quantity": f"K(b = {_QUOTED_B:g}/GeV)", **quoted})
        summary = {"points": len(new.points), "replicas": len(fit), "Q": Q, "medians": rows}
        return cls(tmds, kernel, summary | {"warnings": _warnings(fit, planned, batches)})

    def write(self, request: Request) -> None:
        """Write the tables and the summary into the study's folder."""
        write_csv(request.folder / TABLE, self.tmds)
        if self.kernel is None:
            (request.folder / KERNEL_TABLE).unlink(missing_ok=True)
        else:
            write_csv(request.folder / KERNEL_TABLE, self.kernel)
        write_json(request.folder / SUMMARY, self.summary | request.described())


def _tmd_table(
    fit: Fit, after: Ensemble, hadron: str, probed: pd.DataFrame, known: pd.DataFrame, Q: float
) -> pd.DataFrame:
    """One hadron's rows. `probed` are the planned points' probes, and `known` those of all."""
    distribution = fit.distribution(hadron)
    spaced = np.geomspace if distribution.logarithmic else np.linspace

    def across(probes: pd.DataFrame, count: int) -> list[float]:
        ends = probes[["x", "x_near"]].to_numpy()
        return (
            [float(f"{x:.3g}") for x in spaced(ends.min(), ends.max(), count)] if ends.size else []
        )

    planned_x = across(probed, _X_OF_PLANNED)
    x, scales = np.unique(across(known, _X_OF_ALL) + planned_x), np.unique([Q, *fit.config.bands.Q])
    where = np.ix_(x, _K, scales)
    places = dict(zip(("x", "k", "Q"), np.broadcast_arrays(*where), strict=True))
    is_probed = np.isin(places["x"], planned_x) & (places["Q"] == Q)
    places["probed"] = is_probed & (places["k"] <= probed["k"].max())

    def tmd(replicas: Ensemble, pid: int) -> Array:
        return replicas.tmds(hadron).k_space(pid, *where)

    tables = []
    for pid, flavour in distribution.flavours.items():
        if pid in LIGHT_QUARKS:
            widths = _widths(fit, after, partial(tmd, pid=pid))
            columns = {name: values.ravel() for name, values in (places | widths).items()}
            tables.append(
                pd.DataFrame({"hadron": hadron, "pid": pid, "flavour": flavour, **columns})
            )
    return pd.concat(tables)


def _widths(fit: Fit, after: Ensemble, quantity: Quantity) -> dict[str, Array]:
    """The columns of any quantity. The budget's part of the total band is held as it is."""
    values = quantity(fit)
    columns = {"mean": values.mean(axis=0), **paired_widths(values, quantity(after))}
    if fit.has_total:
        budget = np.linalg.norm(fit.total.shifts(columns["mean"], quantity), axis=0)
        old, new = (np.hypot(columns[when], budget) for when in ("before", "after"))
        ratio = np.divide(new, old, out=np.ones_like(old), where=old > 0)
        columns |= {"total_before": old, "total_after": new, "total_ratio": ratio}
    return columns


def _medians(table: pd.DataFrame) -> dict[str, float]:
    ratios = table.filter(["ratio", "ratio_error", "total_ratio"])
    return {name: float(column.median()) for name, column in ratios.items()}


def _warnings(fit: Fit, planned: Planned, batches: Sequence[dict[str, Any]]) -> list[str]:
    warnings = list(planned.inputs.warnings)
    if unfinished := sum(int(batch["at_step_limit"].sum()) for batch in batches):
        warnings.append(f"{unfinished} refit(s) ran out of steps, so the impact may be understated")
    if len(fit) < _FEW_REPLICAS:
        warnings.append(f"with {len(fit)} replicas, the ratios and their errors are only rough")
    return warnings


def describe(summary: dict[str, Any]) -> str:
    """The summary of a study, for the terminal."""
    lines = [
        f"The band after {summary['points']} planned points over the band before, as a median "
        f"over what they probe at Q = {summary['Q']:g} GeV:"
    ]
    for row in summary["medians"]:
        line = f"  {row['quantity']:<16} {row['ratio']:.2f} ± {row['ratio_error']:.2f}"
        if "total_ratio" in row:
            line += f"   total band {row['total_ratio']:.2f}"
            # The share of a gain that is itself noise would mean nothing.
            if (gain := 1 - row["ratio"]) > max(row["ratio_error"], 0.01):
                line += f", which keeps {(1 - row['total_ratio']) / gain:.0%} of the gain"
        lines.append(line)
    if not any("total_ratio" in row for row in summary["medians"]):
        lines.append(
            "These are ratios of the replica band; the total band would gain less. To see how "
            "much, run `kperp run budget` with the fit's settings, and then this command again."
        )
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in summary["warnings"])])
