import pytest
from kperp.data.points import load_points

from kperp.config.datasets import Dataset
from kperp.config.physics import Cuts


@pytest.fixture(scope="module")
def entry(tmp_path_factory):
    """Save a table and return its `datasets` entry."""
    folder = tmp_path_factory.mktemp("tables")

    def save(content, file="table.csv", **keys):
        (folder / file).write_bytes(content if isinstance(content, bytes) else content.encode())
        return Dataset(**{"name": "mine", "file": folder / file, "norm": 0.1, **keys})

    return save


@pytest.fixture(scope="module")
def load(entry):
    """Save a table and return its points."""
    return lambda *args, **keys: load_points([entry(*args, **keys)], Cuts())
