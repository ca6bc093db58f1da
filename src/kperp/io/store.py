"""HDF5 files: atomic, checksummed, versioned, and free of file locks (which NFS may lack)."""

import io
import json
import os
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from kperp.arrays import Array
from kperp.errors import KperpError
from kperp.io.files import atomic, remove_leftovers
from kperp.io.provenance import FORMAT_VERSION

_JSON_ATTRIBUTES = ("config", "input_hashes", "versions")


class DamagedFile(KperpError):
    """A stored file is missing or cannot be read."""


class _Unshared(io.FileIO):
    """A file with a position of its own, where that of the system is shared by forked processes."""

    _position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        start = {io.SEEK_SET: 0, io.SEEK_CUR: self._position}.get(whence)
        self._position = offset + (os.fstat(self.fileno()).st_size if start is None else start)
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or size < 0:
            return b"".join(iter(lambda: self.read(1 << 24), b""))
        data = os.pread(self.fileno(), size, self._position)
        self._position += len(data)
        return data

    def write(self, data: Any, /) -> int:
        written = os.pwrite(self.fileno(), data, self._position)
        self._position += written
        return written


class _Disk(io.RawIOBase):
    """A file whose failure is kept from HDF5, and raised when the file is closed.

    HDF5 crashes the interpreter if a write fails, and also if it reads back other bytes than it
    wrote. So after a failure the file goes on, whole, in memory. Forked processes may read what
    has been flushed.
    """

    def __init__(self, path: Path) -> None:
        self._file: BinaryIO = _Unshared(path, "w+")
        self._failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        view, count = memoryview(buffer).cast("B"), 0
        while part := self._file.read(len(view) - count):
            view[count : count + len(part)] = part
            count += len(part)
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        while rest:
            try:
                rest = rest[self._file.write(rest) :]
            except OSError as error:
                self._go_on_in_memory(error)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._file.truncate(size)
        except OSError as error:
            self._go_on_in_memory(error)
            return self._file.truncate(size)

    def _go_on_in_memory(self, error: OSError) -> None:
        self._failure = error.with_traceback(None)
        with self._file as on_disk:
            position = on_disk.tell()
            on_disk.seek(0)
            self._file = io.BytesIO(on_disk.read())
        self._file.seek(position)

    def __exit__(self, *exception: Any) -> None:
        self._file.close()
        if self._failure:
            raise self._failure


@contextmanager
def creating(path: Path, attributes: Mapping[str, Any], large: bool = False) -> Iterator[h5py.File]:
    """Build a file that appears whole or not at all; in memory, unless it is large."""
    if large:
        remove_leftovers([path])
    with atomic(path) as scratch, _Disk(scratch) as disk:
        memory = io.BytesIO()
        with h5py.File(disk if large else memory, "w", libver="v110") as file:
            for key, value in attributes.items():
                file.attrs[key] = json.dumps(value) if key in _JSON_ATTRIBUTES else value
            yield file
        disk.write(memory.getvalue())


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Any HDF5 file. What h5py cannot read is a DamagedFile; the caller's own errors pass."""
    try:
        # As a Python file, HDF5 neither locks it nor shares it with a handle of the user's.
        raw = path.open("rb")
    except (FileNotFoundError, NotADirectoryError):
        raise DamagedFile(f"{path} is missing") from None
    except OSError as error:
        raise KperpError(f"cannot read {path}: {error.strerror}") from None
    with raw:
        if not raw.peek(1):
            raise DamagedFile(f"{path} is empty")
        try:
            with h5py.File(raw, "r") as file:
                yield file
        except (OSError, KeyError, RuntimeError, ValueError, OverflowError) as error:
            frames = traceback.walk_tb(error.__traceback__)
            if not any(frame.f_globals["__name__"].startswith("h5py.") for frame, _ in frames):
                raise
            # They hold HDF5's handle on `raw`, which crashes the process if it outlives Python.
            traceback.clear_frames(error.__traceback__)
            raise DamagedFile(f"{path} is corrupt: {error}") from None


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """A result of this kperp or of an earlier one."""
    with reading(path) as file:
        if (version := file.attrs["format_version"]) > FORMAT_VERSION:
            raise KperpError(
                f"{path} has format {version}, and this kperp reads up to {FORMAT_VERSION}; "
                "upgrade kperp"
            )
        yield file


def attributes(file: h5py.File) -> dict[str, Any]:
    """The file's attributes, with those stored as JSON decoded."""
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
        elif not array.ndim:
            _put_scalar(group, name, array)
        elif array.size:
            group.create_dataset(name, data=array, chunks=array.shape, fletcher32=True)
        else:
            group.create_dataset(name, data=array)


def _put_scalar(group: h5py.Group, name: str, value: Array) -> None:
    """Inside its header, which has a checksum; a scalar cannot have one of its own."""
    layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    layout.set_layout(h5py.h5d.COMPACT)
    kind = h5py.h5t.py_create(value.dtype, logical=True)
    h5py.h5d.create(group.id, name.encode(), kind, h5py.h5s.create(h5py.h5s.SCALAR), dcpl=layout)
    group[name][()] = value


def get(group: h5py.Group) -> dict[str, Any]:
    """Everything that `put` stored. Reading verifies the checksums."""
    values = {}
    # Not `items()`, which gives None for a member that cannot be opened.
    for name in group:
        item = group[name]
        if isinstance(item, h5py.Group):
            values[name] = get(item)
        else:
            values[name] = (item.asstr() if h5py.check_string_dtype(item.dtype) else item)[()]
    return values
