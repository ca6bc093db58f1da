"""The runs of each study: the real fit's config with a few keys changed."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from kperp.config.loading import validated
from kperp.config.run import Config, merged
from kperp.config.training import Truth
from kperp.run.layout import CENTRAL
from kperp.run.steps import KEYS

_Cases = Iterator[tuple[str, dict[str, Any]]]


def _pseudo(truth: Truth, **options: Any) -> dict[str, Any]:
    return {"truth": truth.model_dump(), **options}


def _closure(config: Config) -> _Cases:
    study = config.closure
    for name, truth in {**study.truths, **study.deformations}.items():
        precise = _pseudo(truth, error_scale=study.converged_error_scale)
        yield (
            f"{name}-converged",
            {"pseudo": precise, "fluctuate": False, "replicas": study.unsmeared_replicas},
        )
        if name in study.truths:
            yield f"{name}-replicas", {"pseudo": _pseudo(truth), "replicas": study.replicas}
        yield (
            f"{name}-unsmeared",
            {"pseudo": _pseudo(truth), "fluctuate": False, "replicas": study.unsmeared_replicas},
        )


def _budget(config: Config) -> _Cases:
    study = config.budget
    size = {"replicas": study.replicas}
    yield "experimental", {**size, "fluctuate": True, "sampling": {"data": True, "pdf": False}}
    yield "pdf", {**size, "fluctuate": True, "sampling": {"data": False}}
    yield "seeds", {**size, "fluctuate": False}
    paired = {"replicas": min(study.paired_replicas, study.replicas), "fluctuate": False}
    for name, changes in study.schedules.items():
        yield f"schedule-{name}", {**paired, "stage2": changes}
    for name, changes in study.quadratures.items():
        yield f"quadrature-{name}", {**paired, "stage2": {"quadrature": changes}}


def recursion_folder(config: Config, number: int) -> Path:
    return config.outdir / "studies" / "recursion" / f"round-{number}"


def round_file(config: Config, number: int) -> Path:
    return recursion_folder(config, number) / "agreement.json"


def generator_file(config: Config, number: int) -> Path:
    """What generates a round's pseudo-data: at first, the real fit's central inversion."""
    return (
        recursion_folder(config, number) / "generator.h5" if number > 1 else config.outdir / CENTRAL
    )


def _recursion(config: Config) -> _Cases:
    for number in range(1, config.recursion.rounds + 1):
        pseudo = {"generator": str(generator_file(config, number))}
        yield f"round-{number}", {"pseudo": pseudo, "replicas": config.recursion.replicas}


def _ablation(config: Config) -> _Cases:
    yield "base", {"replicas": config.ablation.replicas}
    for name, changes in config.ablation.variants.items():
        yield f"with-{name}", {"replicas": config.ablation.replicas, "stage2": changes}


def _scan(config: Config) -> _Cases:
    study = config.scan
    base = {"pseudo": _pseudo(study.truth), "fluctuate": False, "replicas": study.replicas}
    yield "base", base
    for name, changes in study.variants.items():
        yield f"with-{name}", {**base, "stage1": changes}


def _coverage(config: Config) -> _Cases:
    study = config.coverage
    sizes = (study.unsmeared_replicas, study.unsmeared_replicas, study.replicas)
    for name, truth in study.truths.items():
        for level, size in enumerate(sizes):
            changes = {
                "pseudo": _pseudo(truth, noise=level > 0, ensemble=size),
                "fluctuate": level == 2,
                "replicas": size * (study.experiments if level else 1),
            }
            yield f"{name}-level{level}", changes


_CASES: dict[str, Callable[[Config], _Cases]] = {
    "closure": _closure,
    "budget": _budget,
    "recursion": _recursion,
    "ablation": _ablation,
    "scan": _scan,
    "coverage": _coverage,
}


def study_runs(config: Config, study: str) -> dict[str, Config]:
    """Each case's config, by name. `closure_check` is the first two cases of `closure`."""
    if study == "closure_check":
        return dict(list(study_runs(config, "closure").items())[:2])
    base = config.dump(*KEYS["gather"], "batch_size", "device", "stack")
    runs = {}
    for name, changes in _CASES[study](config):
        place = {"outdir": config.outdir / "studies" / study / name, "parent": config.outdir}
        context = f"bad configuration in {study}, case {name}"
        runs[name] = validated(merged(base, {**changes, **place}), context)
    return runs
