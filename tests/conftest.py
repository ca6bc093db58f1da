import fcntl
import os
import signal
import tarfile
from pathlib import Path

import pytest
from hypothesis import settings
from support import RELEASE, ROOT, SMALL_GLOBAL, snakemake, write_config

import kperp
from kperp.config.run import Config
from kperp.inputs import build_inputs
from kperp.training.runtime import start_tensorflow

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Started in the background, pytest ignores interrupts, and so would the runs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure():
    """Set TensorFlow up as a job does, before a test module imports it."""
    before = dict(os.environ)
    start_tensorflow(Config(device="cpu"), threads=1)
    import tensorflow as tf

    # XLA sizes its pool on first use; the jobs that tests start must then set their own.
    tf.function(tf.square, jit_compile=True)(1.0)
    os.environ.clear()
    os.environ.update(before)


def pytest_collection_modifyitems(items):
    """Start the longest files first, so that no worker is left alone with one at the end."""
    longest = {"test_profile.py", "test_targets.py", "test_evolved_fit.py", "test_tutorial.py"}
    items.sort(key=lambda item: item.path.name not in longest)


@pytest.fixture(scope="session")
def shared():
    """The reference material beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "reference").is_dir():
        reason = "needs the reference material in ../shared"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def pdfsets(shared, tmp_path_factory):
    """A folder with the full NNPDF4.0 and CT18 sets unpacked."""
    folder = tmp_path_factory.mktemp("pdfsets")
    for packed in (shared / "pdfsets").glob("*.tar.gz"):
        with tarfile.open(packed) as archive:
            archive.extractall(folder, filter="data")
    return folder


def fitted_once(tmp_path_factory, name, **settings):
    """The workers of pytest-xdist share it, and so do runs of pytest that set KPERP_TEST_FITS."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    base = Path(os.environ.get("KPERP_TEST_FITS", base))
    base.mkdir(parents=True, exist_ok=True)
    with (base / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not list(base.glob(f"{name}/results/*/summary.json")):
            write_config(base / name, **settings)
            snakemake(base / name, "fit")
    return base / name


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A working directory with a real four-replica `paper` fit. Copy it before changing it."""
    return fitted_once(tmp_path_factory, "small_run", replicas=4)


@pytest.fixture(scope="session")
def small_fit(small_run):
    return kperp.load(small_run / "results" / "paper")


def unpacked(tmp_path_factory, release):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(RELEASE.with_name(release) / "workdir.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """A working directory that release 349c2a6 made and fitted in. Copy it before changing it."""
    return unpacked(tmp_path_factory, "349c2a6")


@pytest.fixture(scope="session")
def released_format_2(tmp_path_factory):
    """As `released`, of release caaeab1. Its choices.json and evolved.json gave the settings."""
    return unpacked(tmp_path_factory, "caaeab1")


@pytest.fixture(scope="session")
def paper_inputs():
    return build_inputs(Config())


@pytest.fixture(scope="session")
def nlo_inputs():
    return build_inputs(Config(preset="nlo"))


@pytest.fixture(scope="session")
def global_run(tmp_path_factory):
    """A working directory with a four-replica evolved fit of a few data sets. Copy it first."""
    return fitted_once(tmp_path_factory, "global_run", **SMALL_GLOBAL)


@pytest.fixture(scope="session")
def global_fit(global_run):
    return kperp.load(global_run / "results" / "global")
