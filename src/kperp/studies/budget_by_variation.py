"""How far the TMDs move with the theory and with the choice of data, and the total band."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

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
from kperp.errors import UnfittedHadron
from kperp.features import NUCLEI
from kperp.run.steps import all_keys
from kperp.studies.lattice import B, Lattice, other_lattices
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
    "broadening": "broadening a (GeV²)",
    "fitted": "χ²/N when fitted",
    "predicted": "χ²/N predicted",
    "with_band": "χ²/N predicted, with the band",
}
_HIGH_Q = 20.0


def _shifts(fit: Fit, cases: dict[str, Fit], plan: Plan, quantity: Quantity) -> dict[str, Array]:
    """The size of each case's shift. The noise of finite ensembles is taken out in quadrature.

    A run that lacks all data of a hadron says nothing about it, and has no shift there.
    """
    real, base, sizes = quantity(fit), quantity(cases["base"]), {}
    for name, variation in plan.items():
        varied = reference = real if variation.unseen else base
        with suppress(UnfittedHadron):
            varied = quantity(cases[name])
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


class _Judged(NamedTuple):
    """A quantity, and the columns of the study's tables for an uncertainty of it."""

    quantity: Quantity
    columns: Callable[[Array], dict[str, float | None]]


def _judged(fit: Fit, others: dict[str, Lattice]) -> list[_Judged]:
    """The proton's TMDs and the kernel, then any broadening and the TMDs on the `others`."""

    def medians(lattice: Lattice, parts: dict[str, Any]) -> _Judged:
        """Each of the `parts` selects the (x, Q) of one column."""
        mean = lattice.tmds(fit).mean(axis=0)

        def columns(size: Array) -> dict[str, float | None]:
            relative = {key: lattice.relative(size, mean)[:, part] for key, part in parts.items()}
            return {key: float(np.median(of)) if of.size else None for key, of in relative.items()}

        return _Judged(lattice.tmds, columns)

    def number(key: str, quantity: Quantity) -> _Judged:
        return _Judged(quantity, lambda size: {key: float(size)})

    proton = Lattice(fit)
    high, everywhere = proton.where[2][:, 0] > _HIGH_Q, slice(None)
    judged = [
        medians(proton, {"tmd": everywhere, "tmd_low_Q": ~high, "tmd_high_Q": high}),
        number("collins_soper", lambda case: case.collins_soper(B[2], 2.0)),
    ]
    if NUCLEI in fit.provides:
        judged.append(number("broadening", lambda case: case.broadening(A=8)))
    return judged + [medians(lattice, {key: everywhere}) for key, lattice in others.items()]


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
    """What each fit predicts for the data that it never saw, unless it lacks their hadron."""
    rows = []
    for name, variation in plan.items():
        if not variation.unseen:
            continue
        group = name.removeprefix(f"{variation.source}-")
        entries = [entry for entry in config.datasets if entry.name in variation.unseen]
        predictors = [Predictor(fit, left_out_points(entry, group, config)) for entry in entries]
        try:
            seen, unseen = (
                pd.DataFrame(each.prediction(each.values(replicas)).summary for each in predictors)
                for replicas in (fit, cases[name])
            )
        except UnfittedHadron:
            continue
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
    others, plan = other_lattices(fit), variations(config)
    contrasts = {
        name: {name: 1.0, THE_FIT if variation.unseen else "base": -1.0}
        for name, variation in plan.items()
    }
    write_total(config, fit, cases, contrasts)
    by_source: dict[str, dict[str, Any]] = {}
    each = [
        {"variation": name, "chi2_per_point": cases[name].summary["chi2_per_point"]}
        for name in plan
    ]
    for quantity, columns in _judged(fit, others):
        shifts = _shifts(fit, cases, plan, quantity)
        sources = _sources(shifts, plan) | {"replica band": half_width(quantity(fit))}
        for name, size in (sources | {"total band": _in_quadrature(sources)}).items():
            by_source.setdefault(name, {"source": name}).update(columns(size))
        for row in each:
            row |= columns(shifts[row["variation"]])
    rows = list(by_source.values())
    headings = _HEADINGS | {key: f"{lattice.subject} (%)" for key, lattice in others.items()}
    tables = {
        "sources": StudyTable("The median over the support", rows, headings),
        "variations": StudyTable("Each variation", each, headings),
        "left_out": StudyTable(
            "Leave-one-out prediction", _left_out(fit, cases, plan, config), headings
        ),
    }
    return Outcome(
        "Uncertainty budget",
        "The fit is repeated with another order, scale, cut, prior or collinear set, and without "
        "each group of data. A source's size is the largest shift among its variations, and the "
        "total band adds the sources to the replica band in quadrature. The size on the TMDs is "
        "the median over the proton's u, d, ū, d̄ and s on a lattice that fills the support; the "
        "sea at large x is known far worse.",
        [
            f"Over the support, the median replica band on the TMDs is {rows[-2]['tmd']:.1%} and "
            f"the total band {rows[-1]['tmd']:.1%}.",
            *(
                f"On the TMD of {lattice.subject} they are {rows[-2][key]:.1%} and "
                f"{rows[-1][key]:.1%}."
                for key, lattice in others.items()
            ),
            *_idle_variations(cases, plan),
        ],
        {name: table for name, table in tables.items() if table.rows},
        _files(fit, cases, plan),
    )
