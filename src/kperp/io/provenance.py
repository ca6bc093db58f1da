"""What every stored file says about how it was made."""

from functools import cache
from importlib import metadata
from typing import Any

from kperp import __version__

FORMAT_VERSION = 3
_PACKAGES = ("numpy", "scipy", "pandas", "h5py", "tensorflow", "keras", "neopdf-hep", "snakemake")


@cache
def package_versions() -> dict[str, str]:
    """Of kperp and of the packages that can change a result."""
    versions = {"kperp": __version__}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions


def provenance(config: dict[str, Any], input_hashes: dict[str, str]) -> dict[str, Any]:
    """The keys that every HDF5 and JSON result carries."""
    return {
        "format_version": FORMAT_VERSION,
        "config": config,
        "input_hashes": input_hashes,
        "versions": package_versions(),
    }
