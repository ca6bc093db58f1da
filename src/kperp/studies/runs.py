"""The runs of each study: the real fit's config with a few keys changed."""

from contextlib import suppress
from typing import Any

from kperp.config.datasets import Dataset
from kperp.config.loading import validated
from kperp.config.run import Config, merged
from kperp.errors import KperpError
from kperp.run.steps import all_keys
from kperp.studies.registry import offered
from kperp.studies.variations import fitted_masses


def study_runs(config: Config, study: str) -> dict[str, Config]:
    """Each case's config, by name. A study that this fit cannot run has none.

    `closure_check` is the first two cases of `closure`.
    """
    return _runs(config, study, reading=True)


def outlined_runs(config: Config, study: str) -> dict[str, Config]:
    """The same, checked as well, but still with the data sets that a case's cuts leave empty.

    Finding those means reading every table, which is too slow for a mere list of the runs.
    """
    return _runs(config, study, reading=False)


def _runs(config: Config, study: str, reading: bool) -> dict[str, Config]:
    if study == "closure_check":
        return dict(list(_runs(config, "closure", reading).items())[:2])
    if (way := offered(config).get(study)) is None:
        return {}
    base = config.dump(*all_keys("gather"), "batch_size", "device", "stack")
    folder, runs = config.outdir / "studies" / study, {}
    for name, changes in way.cases(config):
        # A case that changes the data or the theory has inputs of its own.
        shares = changes.keys().isdisjoint(all_keys("prepare"))
        place = {"outdir": folder / name, "parent": config.outdir if shares else None}
        context = f"bad configuration in {study}, case {name}"
        settings = merged(base, {**changes, **place})
        if reading and "cuts" in changes:
            settings = _without_emptied_sets(settings, changes["cuts"], context)
        if config.cuts.lowest_Q and not shares:
            settings = _without_idle_cuts(settings, config, context)
        runs[name] = validated(settings, context)
    return runs


def _without_emptied_sets(
    settings: dict[str, Any], cuts: dict[str, Any], context: str
) -> dict[str, Any]:
    """A variation's cuts may leave a data set no point, which the real fit would refuse."""
    run = validated(settings, context)

    def has_points(entry: Dataset) -> bool:
        # A table is read only if the changed `cuts` reach it.
        untouched = cuts.keys() == {"lowest_Q"} and entry.name not in (cuts["lowest_Q"] or {})
        return untouched or bool(fitted_masses(entry, run))

    # An unreadable table is left to the step that reads it, which can say why.
    with suppress(KperpError):
        if kept := list(filter(has_points, run.datasets)):
            return settings | {"datasets": [entry.model_dump(mode="json") for entry in kept]}
    return settings


def _without_idle_cuts(settings: dict[str, Any], config: Config, context: str) -> dict[str, Any]:
    """The settings, less the `lowest_Q` of those of the real fit's data sets that they lack."""
    kept = validated(settings | {"cuts": {}}, context).datasets
    gone = {entry.name for entry in config.datasets} - {entry.name for entry in kept}
    lowest = settings["cuts"]["lowest_Q"] or {}
    remaining = {name: Q for name, Q in lowest.items() if name not in gone}
    return settings | {"cuts": settings["cuts"] | {"lowest_Q": remaining or None}}
