"""HDF5 files: atomic, checksummed, versioned, and free of file locks (which NFS may lack)."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from kperp.errors import KperpError
from kperp.files import atomic
from kperp.provenance import FORMAT_VERSION

_JSON_ATTRIBUTES = ("config", "input_hashes", "versions")


class DamagedFile(KperpError):
    """A stored file is missing or cannot be read."""


@contextmanager
def creating(path: Path, attributes: Mapping[str, Any], large: bool = False) -> Iterator[h5py.File]:
    """Build a file that appears whole or not at all.

    HDF5 writes through a Python file object, because its own driver can crash the interpreter
    when it closes a file on a full disk.
    """
    with atomic(path) as scratch, scratch.open("wb+") as disk:
        memory = io.BytesIO()
        with h5py.File(disk if large else memory, "w", libver="v110") as file:
            for key, value in attributes.items():
                file.attrs[key] = json.dumps(value) if key in _JSON_ATTRIBUTES else value
            yield file
        disk.write(memory.getvalue())


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    try:
        if path.stat().st_size == 0:
            raise DamagedFile(f"{path} is empty")
        with h5py.File(path, "r", locking=False) as file:
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise KperpError(
                    f"{path} has format {version}, and this kperp reads up to {FORMAT_VERSION}; "
                    "upgrade kperp"
                )
            yield file
    except (FileNotFoundError, NotADirectoryError):
        raise DamagedFile(f"{path} is missing") from None
    except (OSError, KeyError, RuntimeError) as error:
        raise DamagedFile(f"{path} is corrupt: {error}") from None


def attributes(file: h5py.File) -> dict[str, Any]:
    stored = dict(file.attrs)
    return {key: json.loads(v) if key in _JSON_ATTRIBUTES else v for key, v in stored.items()}


def put(group: h5py.Group, values: Mapping[str, Any]) -> None:
    """Store arrays by name; a nested mapping becomes a group."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            put(group.require_group(name), value)
            continue
        array = np.asarray(value)
        if array.dtype.kind in "UO":
            group.create_dataset(name, data=array.astype(object), dtype=h5py.string_dtype())
        elif array.ndim and array.size:
            group.create_dataset(name, data=array, chunks=array.shape, fletcher32=True)
        else:
            group.create_dataset(name, data=array)


def get(group: h5py.Group) -> dict[str, Any]:
    """Everything that `put` stored. Reading verifies the checksums."""
    values = {}
    for name, item in group.items():
        if isinstance(item, h5py.Group):
            values[name] = get(item)
        else:
            values[name] = (item.asstr() if h5py.check_string_dtype(item.dtype) else item)[()]
    return values
