"""The runs of each study: the real fit's config with a few keys changed."""

from kperp.config.loading import validated
from kperp.config.run import Config, merged
from kperp.errors import KperpError
from kperp.run.steps import all_keys
from kperp.studies.evolved.cases import EVOLVED_STUDIES


def study_runs(config: Config, study: str) -> dict[str, Config]:
    """Each case's config, by name. `closure_check` is the first two cases of `closure`."""
    if study == "closure_check":
        return dict(list(study_runs(config, "closure").items())[:2])
    if config.evolved and study not in EVOLVED_STUDIES:
        return {}
    base = config.dump(*all_keys("gather"), "batch_size", "device", "stack")
    folder, runs = config.outdir / "studies" / study, {}
    cases = getattr(config, study).cases(folder)
    for name, changes in EVOLVED_STUDIES[study](config) if config.evolved else cases:
        # A case that changes the data or the theory has inputs of its own.
        shares = changes.keys().isdisjoint(all_keys("prepare"))
        place = {"outdir": folder / name, "parent": config.outdir if shares else None}
        context = f"bad configuration in {study}, case {name}"
        runs[name] = validated(merged(base, {**changes, **place}), context)
    return runs


def require_meaning(config: Config, study: str) -> None:
    """Refuse a study of the paper's two stages for the evolved theory."""
    if config.evolved and study.removesuffix("_check") not in EVOLVED_STUDIES:
        raise KperpError(
            f"{study} tests the paper's two-stage method, and has no meaning for the evolved "
            f"theory, which has no Stage I; its studies are {', '.join(EVOLVED_STUDIES)}"
        )
