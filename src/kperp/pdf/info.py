"""What an LHAPDF set says about itself, and which of its members describe the PDF error."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, Field, PositiveFloat, PositiveInt, ValidationError

from kperp.errors import KperpError
from kperp.pdf.locate import info_file, member_files

ONE_SIGMA = 68.268949


class Metadata(BaseModel):
    """The keys of a .info file that are used here, with LHAPDF's defaults (arXiv:1412.7420)."""

    Authors: Any = ""
    Reference: Any = ""
    NumMembers: PositiveInt
    ErrorType: str = "unknown"
    ErrorConfLevel: float = Field(ONE_SIGMA, lt=100)
    Particle: int = 2212
    ForcePositive: int = 0
    XMin: PositiveFloat
    XMax: PositiveFloat = 1.0
    QMin: PositiveFloat
    QMax: PositiveFloat
    MCharm: float = 1.29
    MBottom: float = 4.19
    MTop: float = 172.9
    Flavors: list[int]
    AlphaS_Type: str = "analytic"
    AlphaS_Qs: list[float] = []
    AlphaS_Vals: list[float] = []

    @property
    def tabulates_alpha_s(self) -> bool:
        return self.AlphaS_Type.lower() == "ipol" and len(self.AlphaS_Vals) > 0


@dataclass(frozen=True)
class SetInfo:
    path: Path
    metadata: Metadata
    error_type: str  # replicas, hessian, symmhessian, or none where member 0 is alone
    files: list[Path]  # member 0 and the error members, without parameter variations

    @property
    def name(self) -> str:
        return self.path.stem


def read_info(folder: Path) -> SetInfo:
    """Describe the set in `folder`, refusing one that is incomplete or not of the proton."""
    path = info_file(folder)
    present = member_files(path)
    metadata = _read_metadata(path, present.get(0))
    if metadata.Particle != 2212:
        raise KperpError(
            f"{path}: Particle is {metadata.Particle}; give a proton set (2212), "
            "from which the beam and the target are both built"
        )
    if metadata.XMax < 0.99:
        raise KperpError(f"{path}: XMax is {metadata.XMax:g}; give a set that reaches x = 1")
    alone = metadata.NumMembers == 1 or set(present) <= {0}
    error_type, count = ("none", 0) if alone else _error_members(path, metadata)
    missing = [member for member in range(count + 1) if member not in present]
    if missing:
        raise KperpError(
            f"the PDF set in {folder} is incomplete: it lacks {len(missing)} of {count + 1} "
            f"members, first {path.stem}_{missing[0]:04d}.dat; copy or download it again"
        )
    return SetInfo(path, metadata, error_type, [present[member] for member in range(count + 1)])


def _read_metadata(path: Path, central: Path | None) -> Metadata:
    keys = _read_header(path)
    # Some sets keep α_s in each member's header, which then overrides the .info file.
    own = _read_header(central) if central else {}
    keys |= {key: value for key, value in own.items() if str(key).startswith("AlphaS_")}
    try:
        return Metadata.model_validate({k: v for k, v in keys.items() if v is not None})
    except ValidationError as error:
        first = error.errors()[0]
        raise KperpError(f"{path}: {first['loc'][0]}: {first['msg']}") from error


def _read_header(path: Path) -> dict[Any, Any]:
    """The first YAML document of a file."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace").removeprefix("---")
        keys = yaml.safe_load(text.partition("\n---")[0].replace("\t", " "))
    except (OSError, yaml.YAMLError) as error:
        raise KperpError(f"cannot read {path}: {error}") from error
    if not isinstance(keys, dict):
        raise KperpError(f"{path} does not start with the `Key: value` lines of an LHAPDF file")
    return keys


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
