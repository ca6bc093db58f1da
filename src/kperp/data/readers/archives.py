"""The files of a .zip, .tar, .tar.gz or .gz. They stay in memory: nothing is written to disk."""

import gzip
import io
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from kperp.errors import KperpError
from kperp.io.text import excerpt, first_bytes

MAX_ARCHIVE_BYTES = 100 * 2**20
MAX_ENTRIES = 5_000

_ZIP, _GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_TAR_BLOCK = 512
# A name, the size that the archive states, and a way to the content unless it is no plain file.
_Entry = tuple[str, int, Callable[[], IO[bytes] | None] | None]


def unpack(path: Path) -> dict[str, bytes] | None:
    """The content of each file by its name; None if `path` is no archive."""
    head = first_bytes(path, _TAR_BLOCK)
    if not (head.startswith((*_ZIP, _GZIP)) or _is_tar(head)):
        return None
    raw = first_bytes(path, MAX_ARCHIVE_BYTES + 1)
    _within_limits(path, len(raw))
    try:
        if raw.startswith(_ZIP):
            return _contents(_zip_entries(raw, path), path)
        if raw.startswith(_GZIP):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_ARCHIVE_BYTES + 1)
            _within_limits(path, len(raw))
        return _contents(_tar_entries(raw, path), path) if _is_tar(raw) else {path.stem: raw}
    except KperpError:
        raise
    except Exception as error:  # damage raises a dozen unrelated types
        raise KperpError(f"{path} is damaged or cut short: {excerpt(error, 100)}") from error


def _is_tar(raw: bytes) -> bool:
    return raw[257:263] in (b"ustar\0", b"ustar ") and b"\0" in raw[:257]


def _within_limits(path: Path, size: int, entries: int = 0) -> None:
    if size > MAX_ARCHIVE_BYTES:
        raise KperpError(
            f"{path} is larger, packed or unpacked, than the limit of "
            f"{MAX_ARCHIVE_BYTES // 2**20} MiB; unpack it, and name its folder or one table"
        )
    if entries > MAX_ENTRIES:
        raise KperpError(f"{path} has more than the limit of {MAX_ENTRIES:,} entries")


def _zip_entries(raw: bytes, path: Path) -> Iterator[_Entry]:
    # Opening builds the whole directory, so count its records first.
    _within_limits(path, 0, raw.count(b"PK\x01\x02"))
    archive = zipfile.ZipFile(io.BytesIO(raw))
    for info in archive.infolist():
        # Only deflate can be unpacked a bounded amount at a time.
        if info.flag_bits & 1 or info.compress_type > zipfile.ZIP_DEFLATED:
            raise KperpError(f"{path} is encrypted or packed by an unusual method; unpack it")
        yield info.filename, info.file_size, None if info.is_dir() else partial(archive.open, info)


def _tar_entries(raw: bytes, path: Path) -> Iterator[_Entry]:
    with tarfile.open(fileobj=io.BytesIO(raw), mode="r:") as archive:
        for info in archive:
            if info.issym() or info.islnk():
                raise KperpError(f"{path}: {excerpt(info.name)} is a link; unpack the archive")
            yield info.name, info.size, partial(archive.extractfile, info) if info.isreg() else None
        # tarfile takes a missing or broken header for the end.
        if raw[archive.offset : archive.offset + _TAR_BLOCK] != bytes(_TAR_BLOCK):
            raise tarfile.ReadError("it has no end mark")


def _contents(entries: Iterator[_Entry], path: Path) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    total = 0
    for count, (name, size, opener) in enumerate(entries, 1):
        total += max(size, 0)
        _within_limits(path, total, count)
        if opener and (file := opener()):
            name = Path(name.replace("\\", "/").lstrip("/")).as_posix()
            if name in found:
                raise KperpError(f"{path} holds {excerpt(name)} twice")
            found[name] = file.read(max(size, 0) + 1)
    return found
