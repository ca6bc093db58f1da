"""How far the TMDs move with the theory and with the choice of data, and the total band."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.fit import Fit, current_fit
from kperp.analysis.intervals import band
from kperp.analysis.predict import Predictor
from kperp.analysis.tables import on_band_grid
from kperp.analysis.total import THE_FIT
from kperp.analysis.total_file import write_total
from kperp.arrays import Array
from kperp.config.run import Config, flattened
from kperp.run.steps import all_keys
from kperp.studies.lattice import B, Lattice
from kperp.studies.measures import error_of_mean, load_cases
from kperp.studies.outcome import Outcome, StudyTable
from kperp.studies.variations import Variation, left_out_points, variations
from kperp.studies.widths import half_width, widened
from kperp.theory.setup import idle_keys

Quantity = Callable[[Fit], Array]
Plan = dict[str, Variation]
_HEADINGS = {
    "tmd": "TMDs (%)",
    "tmd_low_Q": "at Q < 20 GeV (%)",
    "tmd_high_Q": "at Q > 20 GeV (%)",
    "collins_soper": "K(b = 2 GeV⁻¹)",
    "fitted": "χ²/N when fitted",
    "predicted": "χ²/N predicted",
    "with_band": "χ²/N predicted, with the band",
}
_HIGH_Q = 20.0


def _shifts(fit: Fit, cases: dict[str, Fit], plan: Plan, quantity: Quantity) -> dict[str, Array]:
    """The size of each case's shift. The noise of finite ensembles is taken out in quadrature."""
    real, base, sizes = quantity(fit), quantity(cases["base"]), {}
    for name, variation in plan.items():
        varied, reference = quantity(cases[name]), real if variation.unseen else base
        shift = varied.mean(axis=0) - reference.mean(axis=0)
        noise = error_of_mean(varied) ** 2 + error_of_mean(reference) ** 2
        sizes[name] = np.sqrt(np.maximum(shift**2 - noise, 0))
    return sizes


def _sources(shifts: dict[str, Array], plan: Plan) -> dict[str, Array]:
    """The largest shift among each source's variations."""
    by_source: dict[str, list[Array]] = {}
    for name, variation in plan.items():
        by_source.setdefault(variation.source, []).append(shifts[name])
    return {source: np.max(sizes, axis=0) for source, sizes in by_source.items()}


def _idle_variations(cases: dict[str, Fit], plan: Plan) -> list[str]:
    """A warning for each variation that repeats the fit's own settings."""
    base = _active_settings(cases["base"].config)
    return [
        f"The variation {name} changes nothing in this fit, so it does not measure its source."
        for name in plan
        if _active_settings(cases[name].config) == base
    ]


def _active_settings(config: Config) -> dict[str, Any]:
    """The settings that bear on training, by their dotted keys. A network's prior may not."""
    idle = tuple(f"{key}." for key in idle_keys(config))
    settings = flattened(config.dump(*all_keys("train")))
    return {key: value for key, value in settings.items() if not f"{key}.".startswith(idle)}


def _in_quadrature(sources: dict[str, Array]) -> Any:
    return np.sqrt(sum(size**2 for size in sources.values()))


def _files(fit: Fit, cases: dict[str, Fit], plan: Plan) -> dict[str, pd.DataFrame]:
    bands, tables = fit.bands, []
    where = bands["x"][:, None, None], bands["k"][:, None], bands["Q"]
    for pid, name in fit.theory.flavours.items():
        shifts = _shifts(fit, cases, plan, lambda case, pid=pid: case.tmd(pid, *where))  # type: ignore[misc]
        sources = _sources(shifts, plan)
        columns = widened(bands["tmd"][name], _in_quadrature(sources)) | sources
        tables.append(on_band_grid(bands, columns).assign(pid=pid, flavour=name))
    table, b = pd.concat(tables), bands["collins_soper"]["b"]
    of_kernel = _sources(_shifts(fit, cases, plan, lambda case: case.collins_soper(b, 2.0)), plan)
    spread = widened(band(fit.collins_soper(b, 2.0))._asdict(), _in_quadrature(of_kernel))
    return {
        "budget": table,
        "budget_tmd": table.drop(columns=list(sources)),
        "budget_collins_soper": pd.DataFrame({"b": b, **spread, **of_kernel}),
    }


def _left_out(fit: Fit, cases: dict[str, Fit], plan: Plan, config: Config) -> list[dict[str, Any]]:
    """What each fit predicts for the data that it never saw."""
    rows = []
    for name, variation in plan.items():
        if not variation.unseen:
            continue
        group = name.removeprefix(f"{variation.source}-")
        entries = [entry for entry in config.datasets if entry.name in variation.unseen]
        predictors = [Predictor(fit, left_out_points(entry, group, config)) for entry in entries]
        seen, unseen = (
            pd.DataFrame(each.prediction(each.values(replicas)).summary for each in predictors)
            for replicas in (fit, cases[name])
        )
        scores = {
            "fitted": seen["chi2_per_point"],
            "predicted": unseen["chi2_per_point"],
            "with_band": unseen["chi2_per_point_with_band"],
        }
        means = {
            key: float(np.average(chi2, weights=unseen["points"])) for key, chi2 in scores.items()
        }
        rows.append({"left out": group, "points": int(unseen["points"].sum()), **means})
    return rows


def budget(config: Config) -> Outcome:
    """The sizes of all sources, and the leave-one-out predictions."""
    fit, cases = current_fit(config), load_cases(config, "budget")
    lattice, plan = Lattice(fit), variations(config)
    contrasts = {
        name: {name: 1.0, THE_FIT if variation.unseen else "base": -1.0}
        for name, variation in plan.items()
    }
    write_total(config, fit, cases, contrasts)
    tmds, high = lattice.tmds(fit), lattice.where[2][:, 0] > _HIGH_Q
    kernels = fit.collins_soper(B[2], 2.0)
    shifts = _shifts(fit, cases, plan, lattice.tmds)
    of_kernel = _shifts(fit, cases, plan, lambda case: case.collins_soper(B[2], 2.0))

    def row(tmd: Array, kernel: Array) -> dict[str, float | None]:
        size = lattice.relative(tmd, tmds.mean(axis=0))
        parts = {"tmd": size, "tmd_low_Q": size[:, ~high], "tmd_high_Q": size[:, high]}
        medians = {
            key: float(np.median(part)) if part.size else None for key, part in parts.items()
        }
        return medians | {"collins_soper": float(kernel)}

    sizes = []
    for of_cases, replicas in ((shifts, tmds), (of_kernel, kernels)):
        sources = _sources(of_cases, plan) | {"replica band": half_width(replicas)}
        sizes.append(sources | {"total band": _in_quadrature(sources)})
    rows = [{"source": name, **row(sizes[0][name], sizes[1][name])} for name in sizes[0]]
    each = [
        {
            "variation": name,
            "chi2_per_point": cases[name].summary["chi2_per_point"],
            **row(shifts[name], of_kernel[name]),
        }
        for name in shifts
    ]
    tables = {
        "sources": StudyTable("The median over the support", rows, _HEADINGS),
        "variations": StudyTable("Each variation", each, _HEADINGS),
        "left_out": StudyTable(
            "Leave-one-out prediction", _left_out(fit, cases, plan, config), _HEADINGS
        ),
    }
    return Outcome(
        "Uncertainty budget",
        "The fit is repeated with another order, scale, cut, prior or PDF set, and without each "
        "group of data. A source's size is the largest shift among its variations, and the total "
        "band adds the sources to the replica band in quadrature. Each size is the median over u, "
        "d, ū, d̄ and s on a lattice that fills the support; the sea at large x is known far worse.",
        [
            f"Over the support, the median replica band on the TMDs is {rows[-2]['tmd']:.1%} and "
            f"the total band {rows[-1]['tmd']:.1%}.",
            *_idle_variations(cases, plan),
        ],
        {name: table for name, table in tables.items() if table.rows},
        _files(fit, cases, plan),
    )
