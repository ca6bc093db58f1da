"""The paper's recursion: move a generator toward the real data until its pseudo-data match them.

Each round fits the generator's pseudo-data, which measures the method's accuracy on a truth as
close to the real one as can be had.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from kperp.analysis.fit import Fit
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import hash_values, write_text
from kperp.io.provenance import FORMAT_VERSION, provenance
from kperp.run.layout import CENTRAL
from kperp.run.steps import KEYS
from kperp.studies.measures import Measure
from kperp.studies.outcome import Outcome, Table
from kperp.studies.runs import generator_file, recursion_folder, round_file
from kperp.training.central import invert

# How often noise alone may put some bin beyond the limit on the largest pull.
_FALSE_ALARM = 0.05


def mismatch(pulls: Array) -> float:
    """The factor on the errors at which pseudo-data match the data, overall and in every bin.

    Real data scatter, so of N bins the worst is held to the size that noise alone reaches.
    """
    worst_of_noise = ndtri(1 - _FALSE_ALARM / 2 / len(pulls))
    return float(max(np.sqrt(np.mean(pulls**2)), np.abs(pulls).max() / worst_of_noise))


def _pulls(real: Fit, network: Path) -> Array:
    """Of a stored network's cross-sections, with its shifts, against the real data."""
    points = real.inputs.fitted_points
    with store.opened(network) as file:
        found = real.inputs.factors[0, real.inputs.fitted] * file["shifted_kernel"][()]
    return np.asarray((found - points["value"]) / points["sigma"])


def compare_round(config: Config, number: int) -> None:
    """Set a round's pseudo-data against the real data, and its fit against its generator."""
    real, refit = Fit(config.outdir), Fit(recursion_folder(config, number))
    generator, measure = generator_file(config, number), Measure(real)
    pulls, refitted = _pulls(real, generator), _pulls(real, refit.outdir / CENTRAL)
    truth = real.stored_profile(generator, *measure.where)
    row = {
        "format_version": FORMAT_VERSION,
        "round": number,
        "chi2_per_point": float(np.mean(pulls**2)),
        "largest_pull": float(np.abs(pulls).max()),
        "mismatch": mismatch(pulls),
        "refit_chi2_per_point": float(np.mean(refitted**2)),
        "largest_drift": float(np.abs(refitted - pulls).max()),
        "relative_accuracy": measure.relative(refit.central_profile(*measure.where) - truth, truth),
    }
    write_text(round_file(config, number), json.dumps(row))


def move_generator(config: Config, number: int, threads: int) -> None:
    """Round `number`'s generator: the last one and its shifts, trained on toward the real data."""
    real, last = Fit(config.outdir), Fit(recursion_folder(config, number - 1))
    with store.opened(generator_file(config, number - 1)) as file:
        start = file["weights"][()][None]
    values = invert(config, real.inputs, last.stage1["labels_mean"], threads, start)
    described = provenance(config.dump(*KEYS["recursion"]), real.inputs.hashes)
    stamp = {"stamp": hash_values(last.provenance["stamp"], len(last))}
    with store.creating(generator_file(config, number), described | stamp) as file:
        store.put(file, values)


def recursion(config: Config) -> Outcome:
    rows: list[dict[str, Any]] = []
    tolerance = config.recursion.tolerance
    for number in range(1, config.recursion.rounds + 1):
        if not round_file(config, number).exists():
            raise KperpError(f"round {number} has not been run; run `snakemake recursion`")
        row = json.loads(round_file(config, number).read_text())
        rows.append(row | {"agreed": row["mismatch"] <= tolerance})
        if rows[-1]["agreed"]:
            break
    last = rows[-1]
    ending = "agree" if last["agreed"] else "still do NOT agree"
    headings = {
        "round": "round",
        "chi2_per_point": "pseudo-data to real data: χ²/N",
        "largest_pull": "largest pull (σ)",
        "agreed": "agreed",
        "refit_chi2_per_point": "refit to real data: χ²/N",
        "largest_drift": "refit to pseudo-data (σ)",
        "relative_accuracy": "Δ_acc of s (%)",
    }
    return Outcome(
        "Recursion",
        "Each round fits pseudo-data from a generator, which starts as the real fit's central "
        "inversion. Until its pseudo-data match the real data, it is trained further on them. "
        "χ² here has the generator's shifts, without their penalty.",
        [
            f"After {len(rows)} round(s) the pseudo-data {ending} with the real data within "
            f"{tolerance:g} times their errors (χ²/N = {last['chi2_per_point']:.2f}). The refit "
            f"returns their generator to {last['relative_accuracy']:.1%}."
        ],
        {"rounds": Table("Rounds", headings, rows)},
    )
