"""Atomic writes and content hashes."""

import errno
import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from kperp.errors import KperpError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is whole and on disk."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.partial.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        remedy = "; make room and run again" if error.errno in _NO_ROOM else ""
        raise KperpError(f"cannot write {path}: {error.strerror or error}{remedy}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def atomic_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder that replaces `folder` once whole, so that old and new never mix."""
    scratch = folder.with_name(f".partial.{folder.name}")
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        (scratch / folder.name).mkdir(parents=True)
        yield scratch / folder.name
        if folder.exists():
            folder.rename(scratch / ".replaced")
        (scratch / folder.name).rename(folder)
    except OSError as error:
        raise KperpError(f"cannot write {folder}: {error.strerror or error}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write strict JSON, with no NaN, whole or not at all."""
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def hash_file(path: Path) -> str:
    """The SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_values(*values: Any) -> str:
    """A hash of anything that JSON can hold, independent of key order."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def remove_leftovers(paths: list[Path]) -> None:
    """Delete what killed writers of these files, all in one folder, left behind."""
    names = {path.name for path in paths}
    for scratch in paths[0].parent.glob(".*.partial.*"):
        if scratch.name.partition(".partial.")[2] in names:
            scratch.unlink(missing_ok=True)
