"""Booking GPUs without CUDA."""

import re
import shlex
import sys
from importlib.metadata import requires
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from support import ROOT

from kperp.config.run import Config
from kperp.pipeline import cuda

LOCK = ROOT / "envs" / "requirements-gpu.txt"


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """An installation with no CUDA, whatever this machine has."""
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(cuda, "find_library", lambda name: None)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path / "module"))
    return tmp_path


@pytest.mark.parametrize(("device", "outcome"), [("auto", "train on the CPU"), ("gpu", "fail")])
def test_the_warning_gives_the_outcome_and_the_remedy(bare, device, outcome):
    warning = cuda.cuda_warning(Config(device=device))
    assert f"will {outcome}" in warning
    [command] = [shlex.split(line) for line in warning.splitlines() if "pip install" in line]
    assert command[-2] == "-r" and Path(command[-1]).samefile(LOCK)


def test_the_lock_adds_all_that_the_pinned_tensorflow_needs_for_cuda():
    first, *lines = LOCK.read_text().splitlines()
    assert first == "-r requirements.txt"
    pins = [re.fullmatch(r"([\w-]+)==([\d.]+) ; sys_platform == 'linux'", line) for line in lines]
    versions = dict(pin.groups() for pin in pins)
    needs = [Requirement(line) for line in requires("tensorflow") if "and-cuda" in line]
    assert needs and all(versions[need.name] in need.specifier for need in needs)


def test_cpu_jobs_need_no_cuda(bare):
    assert cuda.cuda_warning(Config(device="cpu")) == ""


@pytest.mark.parametrize("folder", ["nvidia/any/lib", "lib", "module"])
def test_cuda_counts_wherever_it_is_installed_whole(bare, folder):
    (bare / folder).mkdir(parents=True)
    (bare / folder / "libcudart.so.12").touch()
    assert cuda.cuda_warning(Config())
    (bare / folder / "libcudnn.so.9").touch()
    assert cuda.cuda_warning(Config()) == ""
