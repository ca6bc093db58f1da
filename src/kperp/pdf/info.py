"""What an LHAPDF set says about itself, and which of its members describe the PDF error."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pydantic import (
    BaseModel,
    Field,
    FiniteFloat,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    ValidationError,
)

from kperp.errors import KperpError
from kperp.pdf.coupling import table_problem
from kperp.pdf.locate import info_file, member_files
from kperp.pdf.members import header_end, read_lines, read_member

ONE_SIGMA = 68.268949

_OF_THE_SET = ("NumMembers", "ErrorType", "ErrorConfLevel", "Authors", "Reference")
_ROUNDED = 1e-4  # by how much a stated range may pass the knots
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class Metadata(BaseModel):
    """The keys of a .info file that are used here, with LHAPDF's defaults (arXiv:1412.7420)."""

    Authors: Any = ""
    Reference: Any = ""
    NumMembers: PositiveInt
    ErrorType: str = "unknown"
    ErrorConfLevel: float = Field(ONE_SIGMA, lt=100)
    Particle: int = 2212
    OrderQCD: Any = ""  # only a warning reads it, so no value is refused
    ForcePositive: int | bool = 0
    Interpolator: str = "logcubic"
    XMin: NonNegativeFloat
    XMax: PositiveFloat
    QMin: NonNegativeFloat
    QMax: PositiveFloat
    MZ: PositiveFloat = 91.1876
    MCharm: float = 1.29
    MBottom: float = 4.19
    MTop: float = 172.9
    Flavors: list[int]
    NumFlavors: int = 5
    AlphaS_MZ: FiniteFloat | None = None
    AlphaS_Type: str = "analytic"
    AlphaS_Qs: list[FiniteFloat] = []
    AlphaS_Vals: list[FiniteFloat] = []

    @property
    def tabulates_alpha_s(self) -> bool:
        """Whether α_s can be read from a table, with no need of LHAPDF."""
        return self.AlphaS_Type.lower() == "ipol" and len(self.AlphaS_Vals) > 0


@dataclass(frozen=True)
class SetInfo:
    """A set on disk: its metadata, its kind of errors and its member files."""

    path: Path
    metadata: Metadata
    error_type: str  # replicas, hessian, symmhessian, or none where member 0 is alone
    files: list[Path]  # member 0 and the error members, without parameter variations

    @property
    def name(self) -> str:
        return self.path.stem


def read_info(folder: Path) -> SetInfo:
    """Describe the set in `folder`, refusing one that is incomplete."""
    path = info_file(folder)
    present = member_files(path)
    metadata = _read_metadata(path, present)
    if metadata.XMax < 0.99:
        raise KperpError(f"{path}: XMax is {metadata.XMax:g}; give a set that reaches x = 1")
    _check_coupling(path, metadata)
    alone = metadata.NumMembers == 1 or set(present) <= {0}
    error_type, count = ("none", 0) if alone else _error_members(path, metadata)
    missing = [member for member in range(count + 1) if member not in present]
    if missing:
        raise KperpError(
            f"the PDF set in {folder} is incomplete: it lacks {len(missing)} of {count + 1} "
            f"members, first {path.stem}_{missing[0]:04d}.dat; copy or download it again"
        )
    return SetInfo(path, metadata, error_type, [present[member] for member in range(count + 1)])


def _read_metadata(path: Path, present: dict[int, Path]) -> Metadata:
    keys: dict[str, Any] = {"NumMembers": len(present) or 1}
    keys |= _read_header(path)
    if 0 not in present:
        raise KperpError(
            f"the PDF set in {path.parent} is incomplete: it lacks {path.stem}_0000.dat; "
            "copy or download it again"
        )
    # As in LHAPDF, a member's header overrides the .info file.
    keys |= {key: own for key, own in _read_header(present[0]).items() if key not in _OF_THE_SET}
    subgrids = read_member(present[0])
    low = {"XMin": max(own.x[0] for own in subgrids), "QMin": subgrids[0].Q[0]}
    high = {"XMax": min(own.x[-1] for own in subgrids), "QMax": subgrids[-1].Q[-1]}
    try:
        metadata = Metadata.model_validate(low | high | keys | {"Flavors": subgrids[0].pids})
    except ValidationError as error:
        first = error.errors()[0]
        raise KperpError(f"{path}: {first['loc'][0]}: {first['msg']}") from error
    # Some sets claim more than their grids hold, and nothing here is to be extrapolated.
    ends = {key: end for key, end in low.items() if getattr(metadata, key) < end * (1 - _ROUNDED)}
    ends |= {key: end for key, end in high.items() if getattr(metadata, key) > end * (1 + _ROUNDED)}
    return metadata.model_copy(update={key: float(end) for key, end in ends.items()})


def _check_coupling(path: Path, own: Metadata) -> None:
    table = (own.AlphaS_Qs, own.AlphaS_Vals, own.MZ, own.AlphaS_MZ, own.NumFlavors)
    if own.tabulates_alpha_s and (problem := table_problem(*table)):
        raise KperpError(f"{path}: {problem}")


def _read_header(path: Path) -> dict[str, Any]:
    """The `Key: value` lines that open a file. Values are text, as they are to LHAPDF."""
    lines = read_lines(path)
    text = _UNPRINTABLE.sub(" ", "\n".join(lines[: header_end(lines)]))
    try:
        keys = yaml.load(text, yaml.BaseLoader) or {}
    except (yaml.YAMLError, RecursionError) as error:
        raise KperpError(f"cannot read {path}: {error}") from error
    if not isinstance(keys, dict):
        raise KperpError(f"{path} does not start with the `Key: value` lines of an LHAPDF file")
    return {key: own for key, own in keys.items() if own not in ("", "~", "null")}


def _error_members(path: Path, metadata: Metadata) -> tuple[str, int]:
    """The kind and number of error members, by the rules of LHAPDF's CONFIGFLAGS.

    Parameter variations come last: two members for a suffix such as +as, one for +#a or +$a.
    """
    kind, *variations = (part.strip() for part in re.split(r"[+*]", metadata.ErrorType.lower()))
    understood = all(re.fullmatch(r"[#$]?\w+", variation) for variation in variations)
    if kind not in ("replicas", "hessian", "symmhessian") or not understood:
        raise KperpError(
            f"{path}: cannot sample ErrorType {metadata.ErrorType!r}; give a set of type "
            "replicas, hessian or symmhessian, with or without suffixes such as +as"
        )
    count = metadata.NumMembers - 1 - sum(1 if name[0] in "#$" else 2 for name in variations)
    if count < 0 or (kind == "hessian" and count % 2) or (kind == "replicas" and count == 1):
        raise KperpError(
            f"{path}: NumMembers {metadata.NumMembers} does not fit ErrorType {metadata.ErrorType}"
        )
    if kind != "replicas" and metadata.ErrorConfLevel < 1:
        raise KperpError(
            f"{path}: ErrorConfLevel is {metadata.ErrorConfLevel:g}; "
            "a Hessian set needs it in percent, such as 68 or 90"
        )
    return (kind if count else "none"), count
