import os
import tarfile

import pytest
from hypothesis import settings
from support import ROOT, snakemake, write_config

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# One compilation cache for every run that the tests start.
os.environ.setdefault("KPERP_CACHE", str(ROOT / ".pytest_cache" / "compiled"))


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


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A working directory with a real four-replica `paper` fit. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("small_run")
    write_config(folder, replicas=4)
    snakemake(folder, "fit")
    return folder


@pytest.fixture(scope="session")
def small_fit(small_run):
    import kperp

    return kperp.load(small_run / "results" / "paper")
