"""Booking GPUs without CUDA."""

import sys

import pytest

from kperp.config.run import Config
from kperp.pipeline import cuda


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """An installation with no CUDA, whatever this machine has."""
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(cuda, "find_library", lambda name: None)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path / "module"))
    monkeypatch.setattr(cuda, "package_versions", lambda: {"tensorflow": "2.20.0"})
    return tmp_path


@pytest.mark.parametrize(("device", "outcome"), [("auto", "train on the CPU"), ("gpu", "fail")])
def test_the_warning_gives_the_outcome_and_the_remedy(bare, device, outcome):
    warning = cuda.cuda_warning(Config(device=device))
    assert f"will {outcome}" in warning
    assert "pip install 'tensorflow[and-cuda]==2.20.0'" in warning


def test_cpu_jobs_need_no_cuda(bare):
    assert cuda.cuda_warning(Config(device="cpu")) == ""


@pytest.mark.parametrize("folder", ["nvidia/any/lib", "lib", "module"])
def test_cuda_counts_wherever_it_is_installed_whole(bare, folder):
    (bare / folder).mkdir(parents=True)
    (bare / folder / "libcudart.so.12").touch()
    assert cuda.cuda_warning(Config())
    (bare / folder / "libcudnn.so.9").touch()
    assert cuda.cuda_warning(Config()) == ""
