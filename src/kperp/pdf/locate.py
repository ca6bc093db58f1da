"""Where a PDF set's files are. Loads no numerical library, since the Snakefile imports this."""

import os
import re
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import TYPE_CHECKING

from kperp.errors import KperpError
from kperp.io.files import hash_file, hash_values
from kperp.resources import DATA, DEFAULT_SET, NUCLEAR_RATIOS, PION_SETS

if TYPE_CHECKING:
    from kperp.config.physics import TheorySettings

EMBEDDED_TABLE = DATA / f"{DEFAULT_SET}.h5"
EMBEDDED_WIDE_TABLE = DATA / f"{DEFAULT_SET}_wide.h5"
EMBEDDED_RATIOS = {name: DATA / "nuclear" / f"{name}.h5" for name in NUCLEAR_RATIOS}
EMBEDDED_PIONS = {name: DATA / "pion" / f"{name}.h5" for name in PION_SETS}
EMBEDDED_PIONS["JAM18PionPDFnlo"] = EMBEDDED_PIONS["JAM18"]
DOWNLOADS = Path("pdfsets")
SYSTEM_SETS = Path(sys.prefix) / "share" / "LHAPDF"  # where conda's LHAPDF keeps its sets
SERVER = "https://lhapdfsets.web.cern.ch/current"

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,199}")


def is_embedded(pdf: str) -> bool:
    """Whether `pdf` names the set that ships as a table. A folder path never does."""
    return pdf == DEFAULT_SET


def is_name(pdf: str) -> bool:
    """Whether `pdf` can be a set's name; anything else is taken as a folder path."""
    return _NAME.fullmatch(pdf) is not None


def listed_path() -> str:
    """LHAPDF's search path. Its older variable counts only where the newer one is not defined."""
    return os.environ.get("LHAPDF_DATA_PATH", os.environ.get("LHAPATH", ""))


def search_path() -> list[Path]:
    """The folders that hold sets, in order. As in LHAPDF, a closing :: bars the installed ones."""
    listed = listed_path()
    named = [Path(os.path.expanduser(own)) for own in listed.split(os.pathsep) if own]  # noqa: PTH111
    installed = [] if listed.endswith("::") else [SYSTEM_SETS, *_beside_lhapdf()]
    return [*named, DOWNLOADS, Path(), *installed]


def _beside_lhapdf() -> list[Path]:
    """The share/LHAPDF of an LHAPDF that is installed elsewhere, as by a cluster's module."""
    module = PathFinder.find_spec("lhapdf")
    found = []
    for part in filter(None, (shutil.which("lhapdf-config"), module.origin if module else None)):
        folders = (prefix / "share" / "LHAPDF" for prefix in Path(part).resolve().parents)
        found += [folder for folder in folders if os.path.isdir(folder)][:1]  # noqa: PTH112
    return found


def _name_of(number: str) -> str:
    """The name that an index on the search path gives to a set's LHAPDF ID."""
    for parent in search_path():
        with suppress(OSError):
            index = (parent / "pdfsets.index").read_text(errors="replace")
            if entry := re.search(rf"^\s*{number}[ \t]+({_NAME.pattern})", index, re.MULTILINE):
                return entry[1]
    return ""


def find_set(pdf: str) -> Path | None:
    """The folder of the set that `pdf` names or points to, if it is on this machine."""
    # os.path, unlike pathlib, does not raise on an unreadable folder or an unknown ~user.
    if not is_name(pdf):
        folder = os.path.expanduser(pdf)  # noqa: PTH111
        return Path(folder) if pdf and os.path.isdir(folder) else None  # noqa: PTH112
    for parent in search_path():
        if os.path.isfile(parent / pdf / f"{pdf}.info"):  # noqa: PTH113
            return parent / pdf
    if any(Path(pdf).glob("*.info")):
        return Path(pdf)
    if not pdf.isdecimal():
        return None
    name = _name_of(pdf)
    if name and not name.isdecimal() and (folder_of_name := find_set(name)):
        return folder_of_name
    raise KperpError(
        f"pdf: no set on this machine has the LHAPDF ID {pdf}; "
        f"give the set's name{f', {name}' if name else ''}, and it will be downloaded"
    )


def require_set(pdf: str, key: str = "pdf") -> Path:
    """As `find_set`, but a missing set is an error that names the `key` and the remedy."""
    if folder := find_set(pdf):
        return folder
    if not is_name(pdf):
        raise KperpError(
            f"{key}: {pdf!r} is not a folder; give an LHAPDF set's name, "
            "or the unpacked folder that holds its .info and .dat files"
        )
    raise KperpError(
        f"the PDF set {pdf} is in neither LHAPDF_DATA_PATH (or LHAPATH) nor ./{DOWNLOADS}; "
        f"download it with `kperp fetch-pdf {pdf}`"
    )


def info_file(folder: Path) -> Path:
    """The .info file of a set's folder, which may have been renamed."""
    found = sorted(path for path in folder.glob("*.info") if not path.name.startswith("."))
    named = [path for path in found if path.stem == folder.name] or found
    if len(named) != 1:
        raise KperpError(
            f"pdf: {folder} holds {len(found)} .info files; "
            "give the folder of one LHAPDF set, with NAME.info and NAME_0000.dat in it"
        )
    return named[0]


def member_files(info: Path) -> dict[int, Path]:
    """The member files that lie beside a .info file, by member number."""
    found = ((member_number(path.name, info.stem), path) for path in sorted(info.parent.iterdir()))
    return {number: path for number, path in found if number is not None and path.is_file()}


def member_number(file: str, name: str) -> int | None:
    """Which member of the set `name` a file of this name holds, if any."""
    match = re.fullmatch(re.escape(name) + r"_([0-9]{4})\.dat", file)
    return int(match[1]) if match else None


def download_target(pdf: str) -> Path:
    """The .info file that downloading the set makes."""
    if not is_name(pdf):
        raise KperpError(f"{pdf!r} is not the name of an LHAPDF set, such as CT18NNLO")
    return DOWNLOADS / pdf / f"{pdf}.info"


def source_files(pdf: str, wide: bool = False) -> list[Path]:
    """The files whose change should redo the tabulation."""
    if is_embedded(pdf):
        return [EMBEDDED_WIDE_TABLE if wide else EMBEDDED_TABLE]
    return _set_files(pdf, "pdf")


def _set_files(pdf: str, key: str) -> list[Path]:
    if is_name(pdf) and find_set(pdf) is None:
        return [download_target(pdf)]
    info = info_file(require_set(pdf, key))
    return [info, *member_files(info).values()]


def hadron_files(theory: "TheorySettings") -> list[list[Path]]:
    """The `source_files` of each set that `theory` names, which is any but the proton's own."""
    named: list[tuple[str | None, str, Mapping[str, Path]]] = [
        (theory.pion, "pion", EMBEDDED_PIONS)
    ]
    if theory.nuclear:
        named += [(name, "nuclear.ratio", EMBEDDED_RATIOS) for name in theory.nuclear.sets]
        # A ratio needs the baseline's own grid, even where a table of that set is built in.
        named.append((theory.nuclear.baseline, "nuclear.baseline", {}))
    for extension in theory.extensions.values():
        named += extension.named_sets()
    return [
        [embedded[name]] if name in embedded else _set_files(name, f"theory.{key}")
        for name, key, embedded in named
        if name
    ]


def hadron_hashes(theory: "TheorySettings") -> list[str]:
    """The hash of each of the `hadron_files` that is on this machine."""
    paths = (path for files in hadron_files(theory) for path in files if path.exists())
    return [_hash_once(path, path.stat().st_ctime_ns) for path in paths]


def content_hash(pdf: str, wide: bool = False) -> str:
    """Of a set's files, or of the embedded table."""
    found = [
        _hash_once(path, path.stat().st_ctime_ns)
        for path in source_files(pdf, wide)
        if path.exists()
    ]
    return found[0] if is_embedded(pdf) else hash_values(found)


@cache
def _hash_once(path: Path, changed: int) -> str:
    """Unlike the time of modification, `changed` cannot be set back."""
    return hash_file(path)
