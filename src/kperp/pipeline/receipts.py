"""A batch's receipt lists its replica files, so that loss or damage shows without opening them."""

from pathlib import Path

from kperp.config.run import Config
from kperp.io.files import hash_file, write_json
from kperp.io.store import DamagedFile
from kperp.run.layout import receipt_file, replica_file
from kperp.run.stamps import Stale, described, stamp, verify
from kperp.run.steps import STAGES


def batch_files(config: Config, batch: range) -> list[Path]:
    """The paths of every stage of every replica in the batch."""
    return [replica_file(config, stage, number) for number in batch for stage in STAGES]


def write_receipt(config: Config, batch: range) -> None:
    """Vouch for the batch's files as they are now."""
    files = {
        str(path.relative_to(config.outdir)): [found.st_size, found.st_mtime_ns, hash_file(path)]
        for path in batch_files(config, batch)
        if path.exists() and (found := path.stat())
    }
    write_json(receipt_file(config, batch), described(config, "train") | {"files": files})


def changed_files(config: Config, batch: range) -> list[str] | None:
    """What has happened to the batch's files since its receipt; None if it has no valid one."""
    try:
        files = verify(receipt_file(config, batch), stamp(config, "train"), config)["files"]
    except (Stale, DamagedFile):
        return None
    changes = {name: _change(config.outdir / name, *was) for name, was in files.items()}
    return [f"{config.outdir / name} {change}" for name, change in changes.items() if change]


def _change(path: Path, size: int, modified: int, digest: str) -> str:
    try:
        found = path.stat()
    except OSError:
        return "is missing"
    if found.st_size < size:
        return "is truncated" if found.st_size else "is empty"
    untouched = (found.st_size, found.st_mtime_ns) == (size, modified)
    return "" if untouched or hash_file(path) == digest else "has changed"
