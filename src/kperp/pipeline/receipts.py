"""A batch's receipt lists its replica files, so that loss or damage shows without opening them."""

import json
from pathlib import Path

from kperp.config.run import Config
from kperp.io.files import hash_file, write_text
from kperp.io.provenance import FORMAT_VERSION
from kperp.run.layout import STAGES, receipt_file, replica_file
from kperp.run.steps import fingerprint


def batch_files(config: Config, batch: range) -> list[Path]:
    return [replica_file(config, stage, number) for number in batch for stage in STAGES]


def _name(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


def write_receipt(config: Config, batch: range) -> None:
    files = {
        _name(path): [path.stat().st_size, path.stat().st_mtime_ns, hash_file(path)]
        for path in batch_files(config, batch)
    }
    receipt = {
        "format_version": FORMAT_VERSION,
        "fingerprint": fingerprint(config, "train"),
        "files": files,
    }
    write_text(receipt_file(config, batch), json.dumps(receipt))


def changed_files(config: Config, batch: range) -> list[str] | None:
    """What has happened to the batch's files since its receipt; None if it has no valid one."""
    try:
        receipt = json.loads(receipt_file(config, batch).read_text())
        if receipt["fingerprint"] != fingerprint(config, "train"):
            return None
        paths = batch_files(config, batch)
        changes = {path: _change(path, *receipt["files"][_name(path)]) for path in paths}
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return [f"{path} {change}" for path, change in changes.items() if change]


def _change(path: Path, size: int, modified: int, digest: str) -> str:
    try:
        found = path.stat()
    except OSError:
        return "is missing"
    if found.st_size < size:
        return "is truncated" if found.st_size else "is empty"
    untouched = (found.st_size, found.st_mtime_ns) == (size, modified)
    return "" if untouched or hash_file(path) == digest else "has changed"
