"""Decoding of users' files. Everything that reads one goes through here."""

import codecs
import re
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kperp.errors import KperpError
from kperp.io.strict_yaml import parse

MAX_BYTES = 20 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    (b"PK\x03\x04",): "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    (b"\xd0\xcf\x11\xe0",): "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a"): "compressed; unpack it",
    (b"%PDF-",): "a PDF document, not a text file",
    (b"\x89HDF",): "an HDF5 file, not a text file",
    (b"root\x00",): "a ROOT file, a format that kperp does not read; use YAML, CSV or JSON",
}
_SPELLINGS = {"\r\n": "\n", "\r": "\n", "\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": ""}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


@dataclass(frozen=True)
class Packed:
    """A file of an archive, held in memory. Its path only names it in messages."""

    path: Path
    content: bytes

    def __str__(self) -> str:
        return str(self.path)


File = Path | str | Packed


def read_text(path: File, encoding: str | None = None) -> str:
    """The text of a file, with Unix line ends, plain spaces and an ASCII minus.

    A byte-order mark decides the encoding, then `encoding`, then the content. What is not
    Unicode is read as Windows-1252: digits and separators are the same in every code page.
    """
    return _decode(path, encoding)[0]


def read_yaml(path: File, encoding: str | None = None, spelled: bool = False) -> Any:
    """The one document of a YAML file; None if it is empty."""
    documents = read_yaml_documents(path, encoding, spelled)
    if len(documents) > 1:
        raise KperpError(f"{path} holds {len(documents)} YAML documents (---); expected one")
    return documents[0] if documents else None


def read_yaml_documents(
    path: File, encoding: str | None = None, spelled: bool = False
) -> list[Any]:
    """Every document of a YAML file that is not empty."""
    text, guessed = _decode(path, encoding)
    return [d for d in parse(text, str(path), guessed, spelled) if d is not None]


def csv_safe(text: str) -> str:
    """`text` as a CSV cell that no spreadsheet takes for a formula. Not for numbers."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{text}" if risky else text


def excerpt(value: object, width: int = 60) -> str:
    """A user's value, quoted and short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= width else text[:width] + "…")


def first_bytes(path: Path, count: int) -> bytes:
    """At most `count` bytes of a regular file."""
    try:
        # Opening a pipe would block, and a workflow has to read its inputs more than once.
        if not stat.S_ISREG(path.stat().st_mode):
            raise KperpError(f"cannot read {path}: it is not a regular file")
        with path.open("rb") as file:
            return file.read(count)
    except (OSError, ValueError) as error:
        raise KperpError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error


def _read_bytes(path: File) -> bytes:
    raw = path.content if isinstance(path, Packed) else first_bytes(Path(path), MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise KperpError(f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB")
    for magic, what in _NOT_TEXT.items():
        if raw.startswith(magic):
            raise KperpError(f"{path} is {what}")
    return raw


def _unmarked(raw: bytes) -> str:
    """Mostly-ASCII UTF-16 has a zero in every other byte."""
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decode(path: File, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page was a guess."""
    raw = _read_bytes(path)
    stated = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    codec, guessed = stated or _unmarked(raw), False
    try:
        text = raw.decode(codec)
    except LookupError as error:
        raise KperpError(f"{path}: unknown encoding {excerpt(codec)}") from error
    except UnicodeError as error:
        if stated or codec != "utf-8":
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise KperpError(f"{path}:{line}: not valid {codec}; save it as UTF-8") from error
        text, guessed = raw.decode("cp1252", errors="replace"), True
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    for old, new in _SPELLINGS.items():
        text = text.replace(old, new)
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise KperpError(
            f"{path}:{line}: control character {found[0]!r}; it is not text, or is in a format "
            "that kperp does not read"
        )
    return text, guessed
