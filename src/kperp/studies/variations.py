"""The variations of a fit that its budget compares: other theories, cuts, priors and data."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from kperp.config.datasets import Dataset
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.studies.groups import LOW_E772, LOW_E772_BELOW, groups
from kperp.theory.points import all_points
from kperp.theory.setup import setup


class Variation(NamedTuple):
    """A run of the budget, and the source of uncertainty that it measures."""

    source: str
    changes: dict[str, Any]
    # The data sets of which it leaves points out. Such a run fluctuates as the real fit does.
    unseen: tuple[str, ...] = ()


def fitted_masses(dataset: Dataset, config: Config) -> list[float]:
    """The central mass in GeV of each point of a data set that the cuts let into the fit."""
    points = all_points(dataset, config.cuts, setup(config.theory))
    return list(points["Q"][points["fitted"]])


def left_out_points(dataset: Dataset, group: str, config: Config) -> pd.DataFrame:
    """The points of a data set that the fit has, and that the run without `group` has not."""
    points = all_points(dataset, config.cuts, setup(config.theory))
    below = LOW_E772_BELOW if group == LOW_E772 else float("inf")
    return points[points["fitted"] & (points["Q"] < below)].reset_index(drop=True)


def _fits_low_and_high_e772(config: Config) -> bool:
    built_in = (entry for entry in config.datasets if entry.name == "E772" and not entry.file)
    masses = [Q for entry in built_in for Q in fitted_masses(entry, config)]
    return bool(masses) and min(masses) < LOW_E772_BELOW <= max(masses)


def _left_out(config: Config) -> Iterator[tuple[str, Variation]]:
    """A variation without each group of experiments, by the name of that group."""
    size, entries = {"replicas": config.budget.replicas}, config.dump("datasets")["datasets"]
    for group, names in groups(entry["name"] for entry in entries).items():
        if kept := [entry for entry in entries if entry["name"] not in names]:
            yield group, Variation("data", {"datasets": kept, **size}, tuple(names))
    if _fits_low_and_high_e772(config):
        cuts = {"lowest_Q": {"E772": LOW_E772_BELOW}}
        yield LOW_E772, Variation("data", {"cuts": cuts, **size}, ("E772",))


def unfluctuated(config: Config) -> dict[str, Any]:
    """The changes that give a few replicas of the data as given, with the central PDFs."""
    return {"replicas": config.budget.paired_replicas, "fluctuate": False}


def variations(config: Config) -> dict[str, Variation]:
    """The budget's runs by their names, `source-variation`."""
    study, plain = config.budget, unfluctuated(config)
    listed = [
        (name, Variation(source, changes | plain))
        for source, variants in (study.variations or {}).items()
        for name, changes in variants.items()
    ]
    if study.second_pdf:
        listed.append(("second", Variation("pdf_set", {"pdf": study.second_pdf, **plain})))
    named: dict[str, Variation] = {}
    for name, variation in (*listed, *_left_out(config)):
        if named.setdefault(case := f"{variation.source}-{name}", variation) is not variation:
            raise KperpError(f"budget.variations: two runs would be called {case}; rename one")
    return named
