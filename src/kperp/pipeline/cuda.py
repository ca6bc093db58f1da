"""Whether jobs could use a GPU, judged on a login node and without importing TensorFlow."""

import os
import shlex
import sys
from ctypes.util import find_library
from pathlib import Path

from kperp.config.run import Config
from kperp.resources import ROOT

# TensorFlow uses no GPU if it cannot load one of these.
_LIBRARIES = ("cudart", "cudnn")


def cuda_warning(config: Config) -> str:
    """What to tell a user who books GPUs without CUDA; empty if all is well.

    It is no refusal, since a site may provide CUDA on its GPU nodes alone.
    """
    if config.device == "cpu" or all(map(_is_installed, _LIBRARIES)):
        return ""
    outcome = "fail" if config.device == "gpu" else "train on the CPU, leaving its GPU idle"
    lock = ROOT / "envs" / "requirements-gpu.txt"
    install = shlex.join([sys.executable, "-m", "pip", "install", "-r", str(lock)])
    return (
        "Warning: training jobs book a GPU, but CUDA is not installed here. Unless the nodes "
        f"provide it, each job will {outcome}. Stop with Ctrl-C, and either install it:\n"
        f"    {install}\n"
        "or set `device: cpu`, which books no GPU."
    )


def _is_installed(library: str) -> bool:
    """Looks in NVIDIA's wheels, a conda environment, loaded modules and the system's folders."""
    folders = [folder for entry in sys.path for folder in Path(entry).glob("nvidia/*/lib")]
    folders.append(Path(sys.prefix, "lib"))
    folders += map(Path, filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)))
    in_folder = any(any(folder.glob(f"lib{library}.so*")) for folder in folders)
    return in_folder or find_library(library) is not None
