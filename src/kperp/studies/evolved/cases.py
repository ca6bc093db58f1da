"""The runs of each study of the evolved theory."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from kperp.config.datasets import GROUP_OF, Dataset
from kperp.config.physics import Cuts
from kperp.config.run import Config
from kperp.config.studies import Cases, pseudo_case
from kperp.errors import KperpError

LOW_E772, LOW_E772_BELOW = "E772_below_9", 9.0


class Variation(NamedTuple):
    """A run of the budget, and the source of uncertainty that it measures."""

    source: str
    changes: dict[str, Any]
    # The data sets of which it leaves points out. Such a run fluctuates as the real fit does.
    unseen: tuple[str, ...] = ()


def groups(names: Iterable[str]) -> dict[str, list[str]]:
    """The data sets of each group of experiments; a user's own set is a group by itself.

    Groups name files, so one that would take another's name gets the suffix `_own`.
    """
    names = list(names)
    taken = {GROUP_OF[name].casefold() for name in names if name in GROUP_OF}
    taken.add(LOW_E772.casefold())
    members: dict[str, list[str]] = {}
    for name in names:
        group = GROUP_OF.get(name, name)
        while name not in GROUP_OF and group.casefold() in taken:
            group += "_own"
        taken.add(group.casefold())
        members.setdefault(group, []).append(name)
    return members


def closure(config: Config) -> Cases:
    """Noiseless pseudo-data: precise ones, and with the real fit's settings."""
    study = config.closure
    for name, truth in study.truths.items():
        few, scale = study.unsmeared_replicas, study.converged_error_scale
        yield f"{name}-converged", pseudo_case(truth, few, False, error_scale=scale)
        yield f"{name}-replicas", pseudo_case(truth, study.replicas, None)


def coverage(config: Config) -> Cases:
    """Pseudo-experiments that are fitted as the real data are."""
    study = config.coverage
    for name, truth in study.truths.items():
        count = study.replicas * study.experiments
        yield f"{name}-level2", pseudo_case(truth, count, True, noise=True, ensemble=study.replicas)


def fitted_masses(dataset: Dataset, cuts: Cuts) -> list[float]:
    """The central mass of each point of a data set that the cuts let into an evolved fit."""
    # The workflow imports this module before it knows whether it needs pandas.
    from kperp.data.points import load_kinematics

    points = load_kinematics(dataset, cuts, evolved=True)
    return list(points["Q"][points["fitted"]])


def _fits_low_and_high_e772(config: Config) -> bool:
    built_in = (entry for entry in config.datasets if entry.name == "E772" and not entry.file)
    masses = [Q for entry in built_in for Q in fitted_masses(entry, config.cuts)]
    return bool(masses) and min(masses) < LOW_E772_BELOW <= max(masses)


def _left_out(config: Config) -> Iterator[tuple[str, Variation]]:
    size, entries = {"replicas": config.budget.replicas}, config.dump("datasets")["datasets"]
    for group, names in groups(entry["name"] for entry in entries).items():
        if kept := [entry for entry in entries if entry["name"] not in names]:
            yield group, Variation("data", {"datasets": kept, **size}, tuple(names))
    if _fits_low_and_high_e772(config):
        cuts = {"lowest_Q": {"E772": LOW_E772_BELOW}}
        yield LOW_E772, Variation("data", {"cuts": cuts, **size}, ("E772",))


def _unfluctuated(config: Config) -> dict[str, Any]:
    return {"replicas": config.budget.paired_replicas, "fluctuate": False}


def variations(config: Config) -> dict[str, Variation]:
    """The budget's runs by their names, `source-variation`."""
    study, plain = config.budget, _unfluctuated(config)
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


def budget(config: Config) -> Cases:
    """The variations, after `base`: the fit of the data as given, as the theory's variations do."""
    yield "base", _unfluctuated(config)
    for name, variation in variations(config).items():
        yield name, variation.changes


EVOLVED_STUDIES: dict[str, Callable[[Config], Cases]] = {
    "closure": closure,
    "budget": budget,
    "coverage": coverage,
}
