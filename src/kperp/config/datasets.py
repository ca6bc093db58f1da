"""A `datasets` entry of the config. Importing this loads neither NumPy nor pandas."""

import os
import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from kperp.config.physics import EXTENSIONS
from kperp.config.section import Section
from kperp.resources import DATA

Format = Literal["native", "hepdata", "uva", "artemide", "nangaparbat", "jam"]
Units = Literal["nb", "pb", "fb"]
Beam = Literal["proton", "antiproton"]
# The last is the cross-section in a qT bin, not yet divided by the bin's width.
Observable = Literal["invariant", "dsigma_dqT", "normalised", "sigma_in_bin"]
Role = Literal["uncorrelated", "correlated", "norm", "matrix", "ignore"]
# It becomes part of a name in HDF5 files.
SourceName = Annotated[str, Field(pattern=r"^\w([\w .+()-]{0,62}[\w.+()-])?$")]

_E288 = {"norm": 0.25, "syst": 0.0, "z_over_a": 29 / 63}
BUILT_IN: dict[str, dict[str, float]] = {
    "E288_200": _E288,
    "E288_300": _E288,
    "E288_400": _E288,
    "E605": {"norm": 0.15, "syst": 0.10, "z_over_a": 29 / 63},
    "E772": {"norm": 0.10, "syst": 0.0, "z_over_a": 0.5},
}
# A normalised spectrum has no normalisation error.
_COLLIDER_NORMS = {
    "PHENIX_200": 0.12,
    "STAR_510": 0.085,
    "CDF_RunI": 0.039,
    "CDF_RunII": 0.058,
    "D0_RunI": 0.044,
    "D0_RunII": 0.0,
    "D0_RunIImu": 0.0,
    "LHCb_7TeV": 0.0213,
    "LHCb_8TeV": 0.0164,
    "LHCb_13TeV": 0.039,
    "CMS_7TeV": 0.0,
    "CMS_8TeV": 0.0,
    "CMS_13TeV": 0.025,
    "ATLAS_7TeV": 0.0,
    "ATLAS_8TeV": 0.028,
    "ATLAS_13TeV": 0.0,
}
COLLIDER_SETS = tuple(_COLLIDER_NORMS)
BUILT_IN |= {
    name: {"norm": norm, "syst": 0.0, "z_over_a": 1.0} for name, norm in _COLLIDER_NORMS.items()
}
# These tables name their targets. Ratios have a normalisation error for each of theirs.
_HADRON_NORMS = {"E772_ratios": 0.02, "E866_ratios": 0.01, "E615": 0.16, "E537": 0.08}
BUILT_IN |= {name: {"norm": norm, "syst": 0.0} for name, norm in _HADRON_NORMS.items()}
_OF_EXTENSIONS = [name for extension in EXTENSIONS.values() for name in extension.tables]
BUILT_IN |= {name: {"norm": 0.0, "syst": 0.0} for name in _OF_EXTENSIONS}
# The targets of the tables that name none.
_TARGETS = {"E288_200": "Cu", "E288_300": "Cu", "E288_400": "Cu", "E605": "Cu", "E772": "D"}
# Their correlated errors are known within each spectrum, and not between spectra.
for _name in ("ATLAS_7TeV", "ATLAS_8TeV"):
    BUILT_IN[_name]["corr_by_panel"] = True
# The built-in sets that share a figure, and that the budget leaves out together.
_EXPERIMENTS = {
    "E288": ("E288_200", "E288_300", "E288_400"),
    "E605": ("E605",),
    "E772": ("E772",),
    "RHIC": ("PHENIX_200", "STAR_510"),
    "Tevatron": ("CDF_RunI", "CDF_RunII", "D0_RunI", "D0_RunII", "D0_RunIImu"),
    "LHCb": ("LHCb_7TeV", "LHCb_8TeV", "LHCb_13TeV"),
    "CMS": ("CMS_7TeV", "CMS_8TeV", "CMS_13TeV"),
    "ATLAS": ("ATLAS_7TeV", "ATLAS_8TeV", "ATLAS_13TeV"),
    **{name: (name,) for name in (*_HADRON_NORMS, *_OF_EXTENSIONS)},
}
GROUP_OF = {name: group for group, names in _EXPERIMENTS.items() for name in names}
# The keys that hold for a measurement, whichever file it is read from.
_OF_THE_MEASUREMENT = (
    *("norm", "syst", "z_over_a", "target"),
    *("corr_by_panel", "norm_source", "corr_sources"),
)
SUBMISSION = "submission.yaml"
YAML_SUFFIXES = (".yaml", ".yml")


def completed(entry: Any, known: Iterable[Any]) -> Any:
    """A name or an entry, with the keys that it leaves out filled in.

    They come from the first of the `known` entries with its name, and then from the built-in
    defaults. An entry with its own `file` does not take the keys that say how to read another.
    What is no entry at all is returned as it is, for validation to refuse.
    """
    if isinstance(entry, str):
        entry = {"name": entry}
    if not isinstance(entry, dict) or not isinstance(name := entry.get("name"), str):
        return entry
    namesakes = (other for other in known if isinstance(other, dict) and other["name"] == name)
    inherited = next(namesakes, {})
    if "file" in entry:
        inherited = {key: inherited[key] for key in _OF_THE_MEASUREMENT if key in inherited}
    defaults = BUILT_IN.get(name, {}) | inherited
    # A target is given by its name or by its Z/A, and either replaces the other.
    for given, replaced in (("target", "z_over_a"), ("z_over_a", "target")):
        if entry.get(given) is not None:
            defaults.pop(replaced, None)
    return defaults | entry


class Dataset(Section):
    """A table of measurements, with the uncertainties and the target that go with it."""

    name: str
    file: Path | None = None  # None for a built-in table, whose place depends on the install
    norm: float = Field(default=0.0, ge=0)
    syst: float = Field(default=0.0, ge=0)
    z_over_a: float = Field(default=0.5, ge=0, le=1)
    # p, n, D, an element or a compound. It replaces the table's own, and gives Z/A.
    target: str | None = Field(default=None, min_length=1)
    # True: a correlated error acts within each panel, and not across them.
    corr_by_panel: bool | None = None
    # Entries that name the same source share one nuisance, each with its own size. These are the
    # source of the normalisation error, and those of the table's correlated errors by their names.
    norm_source: SourceName | None = None
    corr_sources: dict[str, SourceName] | None = None

    # How to read `file`, where it does not say so itself.
    format: Format | None = None
    units: Units | None = None
    encoding: str | None = None
    sheet: str | PositiveInt | None = None
    tables: tuple[PositiveInt, ...] | None = Field(default=None, min_length=1)
    sqrt_s: PositiveFloat | None = None
    mass_width: PositiveFloat | None = None
    variables: tuple[PositiveInt, ...] | None = Field(default=None, min_length=1)
    observable: Observable | None = None
    beam: Beam | None = None
    mass_range: tuple[PositiveFloat, PositiveFloat] | None = None
    y_range: tuple[float, float] | None = None
    abs_y_range: tuple[NonNegativeFloat, NonNegativeFloat] | None = None
    xF_range: tuple[float, float] | None = None
    qT_edges: tuple[NonNegativeFloat, ...] | None = Field(default=None, min_length=2)
    lepton_pT: NonNegativeFloat | None = None
    lepton_pT2: NonNegativeFloat | None = None
    lepton_eta: tuple[float, float] | None = None
    errors: dict[str, Role] | None = None
    included_norm: NonNegativeFloat | None = None
    matrices: tuple[PositiveInt, ...] | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_built_in_defaults(cls, entry: Any) -> Any:
        return completed(entry, ())

    @field_validator("name")
    @classmethod
    def _plain(cls, name: str) -> str:
        # Names become file names, HDF5 groups and CSV cells.
        if not re.fullmatch(r"\w[\w .+()-]{0,63}", name) or name.endswith(" "):
            raise ValueError(
                f"{name[:70]!r} is not a data-set name: start with a letter or digit and use at "
                "most 64 letters, digits, spaces and _.+-(); a path goes in {name: ..., file: ...}"
            )
        return name

    @field_validator(
        *("norm", "syst", "z_over_a", "sqrt_s", "mass_width"),
        *("lepton_pT", "lepton_pT2", "included_norm"),
        mode="before",
    )
    @classmethod
    def _not_a_switch(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("give a number, not true or false")
        return value

    @field_validator("file", mode="before")
    @classmethod
    def _not_blank(cls, file: Any) -> Any:
        if file == "":  # which Path would take for the current folder
            raise ValueError("give the path of a table")
        return file

    @field_validator("mass_range", "abs_y_range", "qT_edges", "lepton_eta")
    @classmethod
    def _rising(cls, edges: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if edges and any(low >= high for low, high in pairwise(edges)):
            raise ValueError("give the edges in rising order")
        return edges

    @field_validator("y_range", "xF_range")
    @classmethod
    def _not_falling(cls, edges: tuple[float, float] | None) -> tuple[float, float] | None:
        # A fixed-target point may be at one y or xF.
        if edges and edges[0] > edges[1]:
            raise ValueError("give the edges in rising order")
        return edges

    @field_validator("norm", "syst", "included_norm")
    @classmethod
    def _relative(cls, value: float | None) -> float | None:
        if value and value >= 1:
            raise ValueError(f"this is relative: for {value:g}% write {value / 100:g}")
        return value

    @model_validator(mode="after")
    def _has_a_table(self) -> "Dataset":
        if sum(map(bool, (self.y_range, self.abs_y_range, self.xF_range))) > 1:
            raise ValueError("give one of `y_range`, `abs_y_range` and `xF_range`")
        if self.target and self.z_over_a != type(self).model_fields["z_over_a"].default:
            raise ValueError("give one of `target` and `z_over_a`: the name tells Z/A")
        if self.file is not None:
            return self
        if self.name not in BUILT_IN:
            raise ValueError(
                f"{self.name!r} is not a built-in data set ({', '.join(BUILT_IN)}); "
                "for your own table write {name: ..., file: ...}"
            )
        for key in self.reading_options():
            raise ValueError(f"`{key}` says how to read a `file`, and {self.name} has none")
        return self

    @model_validator(mode="after")
    def _shares_whole_errors(self) -> "Dataset":
        if self.corr_sources and self.corr_by_panel:
            raise ValueError(
                "`corr_sources` shares an error between data sets, but `corr_by_panel` keeps it "
                "within a panel; set `corr_by_panel: false`"
            )
        if len(set(sources := self.sources())) < len(sources):
            raise ValueError("two errors of this entry name one source; give each its own")
        return self

    def sources(self) -> list[str]:
        """The sources that this entry names, to share them with other entries."""
        return [*filter(None, [self.norm_source]), *(self.corr_sources or {}).values()]

    def reading_options(self) -> dict[str, Any]:
        """The keys given that say how to read `file`."""
        others = ("name", "file", *_OF_THE_MEASUREMENT)
        return {key: value for key, value in self if key not in others and value is not None}

    @property
    def built_in_target(self) -> str:
        """The target of the built-in set of this name, unless `z_over_a` has been changed."""
        is_as_built_in = self.z_over_a == BUILT_IN.get(self.name, {}).get("z_over_a")
        return _TARGETS.get(self.name, "") if is_as_built_in else ""

    @property
    def location(self) -> Path:
        """The file or folder that holds the table."""
        if self.file is None:
            return DATA / f"{self.name}.csv"
        # Unlike pathlib's, the functions of os.path do not raise for a name that cannot exist.
        return Path(os.path.expanduser(self.file))  # noqa: PTH111

    def is_folder(self) -> bool:
        """Whether `file` names a folder of tables."""
        return os.path.isdir(self.location)  # noqa: PTH112

    def paths(self) -> list[Path]:
        """Every file that reading this data set may open."""
        place = self.location
        if self.is_folder():
            return record_files(place.glob("*"))
        if place.suffix.lower() not in (*YAML_SUFFIXES, ".json"):
            return [place]
        if place.name == SUBMISSION:
            return record_files(place.parent.glob("*")) or [place]
        # A HEPData table is identified by the submission file beside it.
        beside = place.with_name(SUBMISSION)
        return [place, beside] if os.path.isfile(beside) else [place]  # noqa: PTH113


def record_files(paths: Iterable[Path]) -> list[Path]:
    """The tables among the files of a folder: its YAML, or else its CSV, or else its JSON."""
    # macOS leaves a hidden ._* beside each file.
    shown = sorted(path for path in paths if not path.name.startswith("."))
    # A submission file may name tables in JSON too.
    listed = (".json",) if any(path.name == SUBMISSION for path in shown) else ()
    for suffixes in ((*YAML_SUFFIXES, *listed), (".csv",), (".json",)):
        if found := [path for path in shown if path.suffix.lower() in suffixes]:
            return found
    return []


DEFAULT_DATASETS = tuple(
    Dataset.model_validate(name) for name in ("E288_200", "E288_300", "E288_400", "E605")
)
