import fcntl
import os
import subprocess
import sys

import h5py
import numpy as np
import pytest

from kperp.errors import KperpError
from kperp.io import store
from kperp.io.provenance import FORMAT_VERSION, provenance
from kperp.pdf.locate import EMBEDDED_TABLE
from kperp.pdf.sets import read_table
from kperp.pipeline.plan import damage

VALUES = {"weights": np.arange(50.0), "chi2": 1.25, "member": 77, "redrawn": True}


def write(path, values=VALUES, large=False, **attributes):
    with store.creating(path, provenance({"seed": 1}, {}) | attributes, large) as file:
        store.put(file, values)
    return path


def read(path):
    with store.opened(path) as file:
        return store.get(file)


@pytest.mark.parametrize("large", [False, True])
def test_values_come_back_with_their_types(tmp_path, large):
    values = {**VALUES, "none": np.zeros((0, 2)), "in": {"text": "χ²", "small": np.float32(0.1)}}
    found = read(write(tmp_path / "new" / "file.h5", values, large))
    np.testing.assert_equal(found, values)
    kinds = [found["member"].dtype, found["redrawn"].dtype, found["in"]["small"].dtype]
    assert kinds == [np.int64, np.bool_, np.float32]


@pytest.mark.parametrize("large", [False, True])
def test_an_interrupted_write_leaves_the_old_file(tmp_path, large):
    path = write(tmp_path / "file.h5")
    with pytest.raises(KeyboardInterrupt), store.creating(path, {}, large) as file:
        store.put(file, {"chi2": 9.0})
        raise KeyboardInterrupt
    assert read(path)["chi2"] == 1.25
    assert list(tmp_path.iterdir()) == [path]


def test_a_large_file_clears_only_its_own_leftovers(tmp_path):
    own, other = (tmp_path / f".0123abcd.partial.{name}" for name in ("tmd.h5", "inputs.h5"))
    own.touch()
    other.touch()
    write(tmp_path / "tmd.h5", large=True)
    assert (own.exists(), other.exists()) == (False, True)


@pytest.mark.parametrize("key", ["weights", "chi2", "member"])
def test_one_flipped_bit_in_a_number_is_noticed(tmp_path, key):
    path = write(tmp_path / "file.h5")
    content = bytearray(path.read_bytes())
    content[content.rindex(np.asarray(VALUES[key]).tobytes())] ^= 1
    path.write_bytes(content)
    assert "is corrupt" in damage(path, thorough=True)


@pytest.mark.parametrize(("size", "word"), [(0, "empty"), (1000, "corrupt"), (None, "missing")])
def test_damage_is_named_without_reading_the_arrays(tmp_path, size, word):
    whole, path = write(tmp_path / "whole.h5"), tmp_path / "part.h5"
    if size is not None:
        path.write_bytes(whole.read_bytes()[:size])
    assert damage(whole) == ""
    assert damage(path).startswith(f"{path} is {word}")


def test_a_newer_format_is_not_taken_for_damage(tmp_path):
    path = write(tmp_path / "file.h5", format_version=FORMAT_VERSION + 1)
    with pytest.raises(KperpError, match="upgrade kperp"):
        damage(path)


def test_reading_needs_no_file_lock(tmp_path):
    path = write(tmp_path / "file.h5")
    with path.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert read(path)["member"] == 77


def test_the_pdf_table_is_read_without_a_lock_too(tmp_path):
    path = tmp_path / "table.h5"
    path.write_bytes(EMBEDDED_TABLE.read_bytes())
    with path.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert read_table(path).members == 101


def test_a_file_that_the_user_has_open_is_not_corrupt(tmp_path):
    path = write(tmp_path / "file.h5")
    with h5py.File(path) as theirs:
        assert read(path)["member"] == theirs["member"][()] == 77


@pytest.mark.parametrize("error", [KeyError, OSError, RuntimeError, FileNotFoundError, ValueError])
def test_the_callers_own_error_is_not_taken_for_damage(tmp_path, error):
    with pytest.raises(error, match="mine"), store.opened(write(tmp_path / "file.h5")):
        raise error("mine")


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "plain").touch()
    with pytest.raises(KperpError, match=r"cannot write .*plain/file\.h5"):
        write(tmp_path / "plain" / "file.h5")


def test_a_process_that_met_a_truncated_file_ends_cleanly(tmp_path):
    """Training freezes the collector, so nothing of HDF5's may wait for it."""
    with store.creating(tmp_path / "cut.h5", {}) as file:
        store.put(file, {"values": np.arange(5000)})
    os.truncate(tmp_path / "cut.h5", 5000)
    script = """
import gc, pathlib
from kperp.io import store
try:
    with store.reading(pathlib.Path("cut.h5")): pass
except store.DamagedFile:
    gc.freeze()
    print("refused")
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"refused\n"


def test_on_a_full_disk_a_large_file_reads_back_what_was_written_and_then_fails(tmp_path):
    """The file outgrows HDF5's caches, so its rows are read from the disk that refused them."""
    script = """
import pathlib, resource, numpy as np
from kperp.errors import KperpError
from kperp.io import store
rows = np.random.default_rng(1).random((300, 10_000))
for room in (0, 3000, 2_000_000, 23_000_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    try:
        with store.creating(pathlib.Path("fit.h5"), {}, large=True) as file:
            stored = file.create_dataset("rows", data=rows, chunks=(1, 10_000), fletcher32=True)
            print(np.array_equal(stored[()], rows))
    except KperpError as error:
        print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output == 4 * "True\ncannot write fit.h5: File too large; make room and run again\n"
    assert not list(tmp_path.iterdir())
