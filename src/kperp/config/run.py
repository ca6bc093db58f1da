"""The whole configuration, and the presets beneath it."""

import difflib
import json
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveFloat,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from kperp.config.cluster import Cluster
from kperp.config.datasets import BUILT_IN, DEFAULT_DATASETS, Dataset, completed
from kperp.config.export import Export
from kperp.config.figures import Figures
from kperp.config.folders import without_folders
from kperp.config.physics import EXTENSIONS, Cuts, TheorySettings
from kperp.config.section import Section
from kperp.config.studies import Ablation, Budget, Closure, Coverage, Recursion, Scan
from kperp.config.training import Grid, Pseudo, Sampling, Stage1, Stage2
from kperp.config.variations import default_variations
from kperp.errors import KperpError
from kperp.io.text import read_yaml
from kperp.released.attributes import ReleasedConfig
from kperp.resources import DEFAULT_SET, ROOT

Preset = Literal["paper", "nlo", "global", "hadrons", "sidis"]
PRESETS: tuple[str, ...] = get_args(Preset)
# The validation context of settings that a result carries: no preset lies beneath them.
STORED = "stored"
# The keys by which `datasets` changes the preset's list, and does not replace it.
LIST_CHANGES = ("add", "drop")


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, section by section."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if nested else value
    return result


def preset_settings(name: str) -> dict[str, Any]:
    """What a file of `workflow/presets` sets."""
    return dict(read_yaml(ROOT / "workflow" / "presets" / f"{name}.yaml"))


def _changed_datasets(of_preset: list[Any], changes: dict[str, Any]) -> list[Any]:
    """The preset's entries without those that `drop` names, and then those of `add`."""
    if unknown := sorted(map(str, changes.keys() - {*LIST_CHANGES})):
        raise ValueError(
            f"datasets: {unknown[0]!r} is neither `add` nor `drop`; give those two to change the "
            "preset's data sets, or a list to replace them"
        )
    lists: dict[str, Any] = {
        key: [] if changes.get(key) is None else changes[key] for key in LIST_CHANGES
    }
    for key, entries in lists.items():
        if not isinstance(entries, list | tuple):
            raise ValueError(f"datasets.{key}: give a list, as in `{key}: [E605]`")
    by_name = {completed(entry, ())["name"]: entry for entry in of_preset}
    for name in lists["drop"]:
        if not isinstance(name, str) or name not in by_name:
            raise ValueError(
                f"datasets.drop: {name!r} is not one of the preset's data sets, which are "
                + ", ".join(by_name)
            )
    kept = {name: entry for name, entry in by_name.items() if name not in lists["drop"]}
    for entry in lists["add"]:
        name = entry.get("name") if isinstance(entry, dict) else entry
        if isinstance(name, str) and name in kept:
            raise ValueError(
                f"datasets.add: the preset already has {name}; to change it, name it in `drop` too"
            )
    return [*kept.values(), *lists["add"]]


def _sections_of_tables(entries: Any) -> dict[str, Any]:
    """An empty section for each extension whose tables the completed `datasets` entries name."""
    listed = entries if isinstance(entries, list) else []
    names = [entry.get("name") for entry in listed if isinstance(entry, dict)]
    return {
        key: {}
        for key, extension in EXTENSIONS.items()
        if any(table in names for table in extension.tables)
    }


def flattened(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values by their dotted keys, less the nulls."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            flat |= flattened({item["name"]: item for item in value}, f"{prefix}{key}.")
        elif value is not None:
            flat[prefix + key] = value
    return flat


class Bands(Section):
    """Where `tmd.h5` and the tables give means and intervals."""

    x: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field(
        tuple(round(0.05 * n, 2) for n in range(2, 15)), min_length=1
    )
    Q: tuple[PositiveFloat, ...] = Field(
        (4.5, 5.5, 6.5, 7.5, 8.5, 10.0, 11.5, 13.5, 15.5), min_length=1
    )
    k_points: int = Field(51, ge=2)
    k_max: PositiveFloat | None = None  # where the profiles end, unless set


class Config(Section, ReleasedConfig):
    """All settings of a run, validated and laid over its preset."""

    preset: Preset = "paper"
    replicas: int = Field(48, ge=1, le=100_000)
    seed: NonNegativeInt = 1
    outdir: Path = Path("results/paper")
    pdf: str = Field(DEFAULT_SET, min_length=1)
    datasets: tuple[Dataset, ...] = Field(DEFAULT_DATASETS, min_length=1)
    fluctuate: bool = True

    cuts: Cuts = Cuts()
    theory: TheorySettings = TheorySettings()
    sampling: Sampling = Sampling()
    pseudo: Pseudo | None = None
    stage1: Stage1 = Stage1()
    grid: Grid = Grid()
    stage2: Stage2 = Stage2()
    bands: Bands = Bands()

    device: Literal["auto", "cpu", "gpu"] = "auto"
    batch_size: int = Field(24, ge=1)
    stack: int | None = Field(None, ge=1)
    cluster: Cluster = Cluster()
    # The run whose prepared inputs this one shares; studies set it.
    parent: Path | None = None

    figures: Figures = Figures()
    export: Export = Export()
    closure: Closure = Closure()
    budget: Budget = Budget()
    recursion: Recursion = Recursion()
    ablation: Ablation = Ablation()
    scan: Scan = Scan()
    coverage: Coverage = Coverage()

    @model_validator(mode="before")
    @classmethod
    def _over_the_preset(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        preset = given.get("preset", "paper")
        if preset not in PRESETS:
            return given
        folder = {"outdir": f"results/{preset}"}
        if info.context == STORED:
            return folder | given
        # A section whose keys are all commented out reads as null.
        given = {key: value for key, value in given.items() if not cls._left_empty(key, value)}
        defaults = preset_settings(preset)
        of_preset = defaults.get("datasets", [entry.name for entry in DEFAULT_DATASETS])
        if isinstance(given.get("datasets"), dict):
            given["datasets"] = _changed_datasets(of_preset, given["datasets"])
        if isinstance(given.get("datasets"), list | tuple):
            given["datasets"] = [completed(entry, of_preset) for entry in given["datasets"]]
        theory = merged(defaults, given)["theory"]
        if isinstance(theory, dict) and theory.get("order"):
            defaults = merged(preset_settings("evolved"), defaults)
            defaults = merged({"theory": _sections_of_tables(given.get("datasets"))}, defaults)
            # Cases of one's own replace the defaults, as they do in the other presets.
            for study in ("closure", "coverage"):
                if isinstance(given.get(study), dict) and "truths" in given[study]:
                    del defaults[study]["truths"]
        return merged(defaults | folder, given)

    @classmethod
    def _left_empty(cls, key: str, value: Any) -> bool:
        field = cls.model_fields.get(key)
        is_section = field is not None and isinstance(field.default, Section)
        return value is None and (is_section or key == "outdir")

    @field_validator("replicas", "seed", "batch_size", mode="before")
    @classmethod
    def _not_a_switch(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("give a whole number")
        return value

    @field_validator("outdir", mode="before")
    @classmethod
    def _usable_by_snakemake(cls, outdir: Any) -> Any:
        if type(outdir) in (int, float):
            outdir = str(outdir)
        if not isinstance(outdir, str | Path):
            return outdir
        if not str(outdir).strip() or set(str(outdir)) & set("{}\n"):
            raise ValueError("give a folder name without braces or line breaks")
        folder = Path(os.path.normpath(Path(outdir).expanduser()))
        return Path.cwd() if folder == Path() else folder

    @field_validator("budget")
    @classmethod
    def _varied_about_this_fit(cls, budget: Budget, info: ValidationInfo) -> Budget:
        # A section that failed its own validation is absent.
        theory, cuts, stage2 = map(info.data.get, ("theory", "cuts", "stage2"))
        if "variations" in budget.model_fields_set or not (cuts and stage2 and theory):
            return budget
        variations = default_variations(theory, cuts, stage2) if theory.order else None
        return budget.model_copy(update={"variations": variations})

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [dataset.name for dataset in self.datasets]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"datasets: the name {min(repeated)!r} is used twice")
        if both := set(self.closure.truths) & set(self.closure.deformations):
            raise ValueError(f"closure: {min(both)!r} names both a truth and a deformation")
        return self

    @model_validator(mode="after")
    def _cuts_name_data_sets(self, info: ValidationInfo) -> Self:
        # A built-in set that is not fitted may still be predicted. A stored fit opens as it is.
        names = dict.fromkeys([*(dataset.name for dataset in self.datasets), *BUILT_IN])
        for name in self.cuts.lowest_Q or ():
            if name not in names and info.context != STORED:
                close = difflib.get_close_matches(name.upper(), names, n=1)
                raise ValueError(
                    f"cuts.lowest_Q: {name!r} is neither in `datasets` nor built in"
                    + (f"; did you mean {close[0]}?" if close else "")
                )
        return self

    @model_validator(mode="after")
    def _one_theory(self) -> Self:
        theory, stage2, evolved = self.theory, self.stage2, self.theory.order is not None
        own = {f"theory.{key}": getattr(theory, key) for key in ("scale", "mu0", "flavours")}
        for key, value in (own | {"stage2.prior": stage2.prior}).items():
            if evolved and value is None:
                raise ValueError(f"{key}: the evolved theory needs a value; leave the key out")
            if value and not evolved:
                raise ValueError(f"{key} belongs to the evolved theory; choose `preset: global`")
        varies_loss = stage2.normalise != "both" or any(dict(stage2.penalties).values())
        if (evolved or stage2.model) and varies_loss:
            raise ValueError(
                "stage2.penalties and stage2.normalise vary the paper's two-stage loss, and have "
                "no meaning for the evolved theory or for a stage2.model"
            )
        if truth := self.pseudo and self.pseudo.truth:
            if evolved and truth.Q_slope:
                raise ValueError("a truth of the evolved theory has a `kernel`, and no `Q_slope`")
            if not evolved and (truth.kernel or truth.flavour_split or truth.dip):
                raise ValueError("a truth's kernel, flavour_split and dip need `preset: global`")
            if not evolved and (truth.broadening or truth.pion):
                raise ValueError("a truth's broadening and pion need `preset: hadrons`")
            for extension in EXTENSIONS.values():
                for key in extension.truth_keys:
                    if not evolved and getattr(truth, key):
                        raise ValueError(f"a truth's {key} needs `preset: {extension.preset}`")
        if evolved and not theory.nuisances:
            raise ValueError("theory.nuisances: the evolved theory cannot be fitted without them")
        return self

    @property
    def effective_sampling(self) -> Sampling:
        """`sampling`, with nothing drawn if `fluctuate` is off."""
        off = {} if self.fluctuate else {"data": False, "pdf": False}
        return self.sampling.model_copy(update=off)

    def dataset_entry(self, entry: dict[str, Any] | str) -> Dataset:
        """The data set that a name, or an entry with only some keys, means in this run.

        The keys left out are those of the run's own entry of that name, or else of its preset's,
        or else the built-in defaults. A bad entry raises a `KperpError`.
        """
        of_preset = preset_settings(self.preset).get("datasets", ())
        try:
            known = [*self.dump("datasets")["datasets"], *of_preset]
            return Dataset.model_validate(completed(entry, known))
        except ValidationError as error:
            causes = (
                ": ".join([*map(str, found["loc"][:1]), found["msg"].removeprefix("Value error, ")])
                for found in error.errors()
            )
            raise KperpError("bad data set: " + "; ".join(causes)) from None

    def dump(self, *keys: str) -> dict[str, Any]:
        """The named keys, or all, as plain data that validates to the same values."""
        return self.model_dump(mode="json", include=set(keys) or None)


def differences(stored: dict[str, Any], config: Config) -> list[str]:
    """The keys of a result's `stored` settings that `config` sets otherwise, for people to read."""
    asked = config.dump(*stored) if stored else {}
    old, new = (flattened(without_folders(settings)) for settings in (stored, asked))
    return [
        f"{key}: {json.dumps(old.get(key))} there, {json.dumps(new.get(key))} here"
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def overridden(config: Config) -> list[str]:
    """A warning if the settings replace the data sets that the preset brings."""
    if "datasets" not in preset_settings(config.preset):
        return []
    own = Config(preset=config.preset)
    missing = {entry.name for entry in own.datasets} - {entry.name for entry in config.datasets}
    changes = differences(own.dump("cuts"), config)
    if missing:
        changes.insert(0, f"{len(missing)} of its {len(own.datasets)} data sets are left out")
    return [
        f"The settings override the data of preset {config.preset} ({'; '.join(changes)}). If an "
        "older config.yaml does so by accident, delete its `datasets` and `cuts`."
    ] * bool(changes)
