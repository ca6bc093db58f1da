"""How often the 68% band holds a known truth, over independent pseudo-experiments.

Levels follow NNPDF (arXiv:1410.8849): 0 has no noise; 1 has an experiment's noise, shared by its
replicas; 2 adds each replica's own fluctuation, as in the real fit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import band, band_name, probability
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.features import COLLINS_SOPER, FACTORISED_TMDS, NUCLEI
from kperp.replicas.draws import Sampler
from kperp.replicas.source import make_sampler
from kperp.studies.lattice import B, Lattice, broadenings, other_lattices, true_collins_soper
from kperp.studies.measures import Measure, load_cases, truth_of
from kperp.studies.outcome import Outcome, StudyTable

_RESAMPLES = 2000
# How far the coverage may lie from the band's own probability.
_CALIBRATED = 0.08
_TITLES = {
    "tmd": "The TMDs of u, d, ū, d̄ and s, over the whole support",
    "collins_soper": "The Collins-Soper kernel, for 1 ≤ b ≤ 3 GeV⁻¹",
    "broadening": "The nuclear broadening a",
    "profile": "The profile s, at the panels",
    "cross_section": "The cross-sections",
}
_SHORT_TITLES = {
    "tmd": "the TMDs",
    "collins_soper": "K(b)",
    "broadening": "the nuclear broadening",
    "profile": "s",
}
# From the rows and the first number of an experiment's replicas, to what `experiment_scores` takes.
Quantity = Callable[[Array, int], tuple[Array, Array, Array]]


def experiment_scores(replicas: Array, truth: Array, weights: Array) -> tuple[float, float, float]:
    """Weighted means of: the truth being in the band, the squared bias, and the variance.

    The bias is corrected for the noise of a finite ensemble's mean.
    """
    spread, variance = band(replicas), replicas.var(axis=0, ddof=1)
    inside = (spread.low <= truth) & (truth <= spread.high)
    bias = (spread.mean - truth) ** 2 - variance / len(replicas)
    covered, squared, varied = (np.average(v, weights=weights) for v in (inside, bias, variance))
    return float(covered), float(squared), float(varied)


def _statistics(scores: Array) -> dict[str, Array]:
    covered, bias, variance = np.moveaxis(scores.mean(axis=-2), -1, 0)
    return {"coverage": covered, "ratio": np.sqrt(np.maximum(bias, 0) / variance)}


def bootstrapped(scores: Array, prefix: str) -> dict[str, float | None]:
    """Errors come from resampling the experiments; a single one gives none."""
    draws = np.random.default_rng(0).integers(len(scores), size=(_RESAMPLES, len(scores)))
    resampled = _statistics(scores[draws])
    row: dict[str, float | None] = {}
    for name, value in _statistics(scores).items():
        error = float(resampled[name].std()) if len(scores) > 1 else None
        row |= {f"{prefix}_{name}": float(value), f"{prefix}_{name}_error": error}
    return row


def _quantities(fit: Fit) -> dict[str, Quantity]:
    """All that this fit has bands and a truth for, by the keys of the study's tables."""
    sampler = make_sampler(fit.config, fit.inputs)
    quantities = {"tmd": _tmds(fit, Lattice(fit), sampler)}
    if COLLINS_SOPER in fit.provides:
        kernels, true_kernel = fit.collins_soper(B, 2.0), true_collins_soper(fit)
        quantities["collins_soper"] = lambda rows, _: (kernels[rows], true_kernel, np.ones_like(B))
    if NUCLEI in fit.provides:
        a, true_a = broadenings(fit)
        quantities["broadening"] = lambda rows, _: (a[rows, None], np.array([true_a]), np.ones(1))
    for key, lattice in other_lattices(fit).items():
        quantities[key] = _tmds(fit, lattice, sampler)
    if FACTORISED_TMDS in fit.provides:
        quantities |= _profile_and_cross_sections(fit, sampler)
    return quantities


def _tmds(fit: Fit, lattice: Lattice, sampler: Sampler) -> Quantity:
    """TMDs on a lattice, relative to each curve's peak, so that all x and quarks count alike."""
    tmds = lattice.tmds(fit)
    peak = np.abs(tmds.mean(axis=0)).max(axis=-1, keepdims=True)

    def quantity(rows: Array, number: int) -> tuple[Array, Array, Array]:
        truth = lattice.truth(fit, sampler.experiment(number)[0])
        return tmds[rows] / peak, truth / peak, np.ones_like(truth)

    return quantity


def _profile_and_cross_sections(fit: Fit, sampler: Sampler) -> dict[str, Quantity]:
    """The paper's two quantities: s at the panels, and the cross-sections over their errors."""
    measure, sigma = Measure(fit), fit.points["sigma"].to_numpy()
    inside = measure.supported
    x, k, Q = (np.broadcast_to(axis, inside.shape)[inside] for axis in measure.where)
    profiles, true_profile = fit.profile(x, k, Q), truth_of(fit, x, k, Q)
    predictions = fit.theory.predict(fit) / sigma
    return {
        "profile": lambda rows, _: (profiles[rows], true_profile, measure.density[inside]),
        "cross_section": lambda rows, number: (
            predictions[rows],
            sampler.measurement(number)[1] / sigma,
            np.ones_like(sigma),
        ),
    }


def _level_row(fit: Fit) -> dict[str, Any]:
    assert fit.config.pseudo is not None and fit.config.pseudo.ensemble is not None
    numbers = fit.replicas["number"]
    experiment = (numbers - 1) // fit.config.pseudo.ensemble
    ensembles = [experiment == index for index in np.flatnonzero(np.bincount(experiment) > 1)]
    row = {
        "experiments": len(ensembles),
        "replicas": len(fit),
        "band": band_name(fit.config.pseudo.ensemble),
    }
    for name, quantity in _quantities(fit).items():
        scores = [experiment_scores(*quantity(rows, int(numbers[rows][0]))) for rows in ensembles]
        row |= bootstrapped(np.array(scores), name)
    return row


def _verdict(row: dict[str, Any], name: str, what: str, expected: float) -> str:
    share, error = row[f"{name}_coverage"], row[f"{name}_coverage_error"] or 0
    judgement = "as it should"
    if abs(share - expected) > _CALIBRATED:
        fault = "narrow" if share < expected else "wide"
        judgement = f"so it is too {fault}"
        if abs(share - expected) < 2 * error:
            judgement = f"so it may be too {fault}; more experiments would tell"
    return (
        f"{row['truth']}: over {row['experiments']} pseudo-experiments the {row['band']} on {what} "
        f"holds the truth {share:.0%} ± {error:.0%} of the time, {judgement}."
    )


def coverage(config: Config) -> Outcome:
    """How often the bands hold the truth, for each truth and level of noise."""
    rows: list[dict[str, Any]] = []
    titles, short_titles = dict(_TITLES), dict(_SHORT_TITLES)
    for case, fit in load_cases(config, "coverage").items():
        truth, _, level = case.rpartition("-level")
        rows.append({"truth": truth, "level": int(level), **_level_row(fit)})
        for key, lattice in other_lattices(fit).items():
            titles[key] = f"The TMD of {lattice.subject}, over that hadron's support"
            short_titles[key] = f"the TMD of {lattice.subject}"
    tables = {}
    for name in [name for name in titles if f"{name}_coverage" in rows[0]]:
        headings = {
            f"{name}_coverage": "coverage (%)",
            f"{name}_coverage_error": "± (%)",
            f"{name}_ratio": "√(bias/variance)",
            f"{name}_ratio_error": "±",
        }
        keys = ("truth", "level", "experiments", "replicas", "band", *headings)
        shown = [{key: row[key] for key in keys} for row in rows]
        tables[name] = StudyTable(titles[name], shown, headings)
    judged = [(name, short_titles[name]) for name in tables if name in short_titles]
    expected = probability(config.coverage.replicas)
    return Outcome(
        "Coverage",
        "Pseudo-experiments draw statistics, correlated errors and a true PDF member, and each "
        "gets its own ensemble. Level 2 is the real fit's procedure, and should cover as its band "
        "says, with a ratio of 1 inside the support. Any lower levels have no replica "
        "fluctuations, and show what the network's own spread covers.",
        [_verdict(row, *names, expected) for row in rows if row["level"] == 2 for names in judged],
        tables,
    )
