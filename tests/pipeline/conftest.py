import pytest
from pipeline.runs import copy_of


@pytest.fixture
def run(small_run, tmp_path, monkeypatch):
    """A copy of the small run, as the working directory."""
    folder = copy_of(small_run, tmp_path)
    monkeypatch.chdir(folder)
    return folder
