"""A user's working directory: their config and profiles, and a Snakefile that points to ours."""

import os
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from platformdirs import user_cache_path, user_config_path

from kperp.errors import KperpError
from kperp.resources import ROOT

# Directories made by earlier versions hold this text, so what it imports must stay.
_SNAKEFILE = """\
# Runs the workflow of the installed kperp, whichever version that is. Settings are in config.yaml.
from kperp.resources import ROOT

# The `include` directive would discard the workflow's default target.
workflow.include(str(ROOT / "Snakefile"), overwrite_default_target=True)
"""
_PROFILE = Path("profiles", "slurm")


def initialise(folder: Path) -> dict[Path, bool]:
    """Add what is missing. Returns each file's name and whether it is new."""
    profiles = sorted(path for path in (ROOT / "profiles").rglob("*") if path.is_file())
    contents = {Path("Snakefile"): _SNAKEFILE.encode()}
    for source in (ROOT / "config.yaml", *profiles):
        contents[source.relative_to(ROOT)] = source.read_bytes()
    try:
        created = {name: _create(folder / name, data) for name, data in contents.items()}
        return created | {Path("slurm"): _link_profile(folder)}
    except OSError as error:
        raise KperpError(
            f"cannot create {error.filename or folder}: {error.strerror or error}"
        ) from error


def _create(path: Path, data: bytes) -> bool:
    if os.path.lexists(path):
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("xb")
    try:
        with file:
            file.write(data)
    except OSError:
        # A second attempt would keep the fragment, taking it for the user's.
        path.unlink()
        raise
    return True


def _link_profile(folder: Path) -> bool:
    """`--profile slurm` looks in the working directory, and not in profiles/."""
    link = folder / "slurm"
    if os.path.lexists(link):
        return False
    try:
        link.symlink_to(_PROFILE, target_is_directory=True)
    except OSError:
        # Some shared file systems have no links.
        shutil.copytree(folder / _PROFILE, link)
    return True


def runs_kperp(snakefile: Path) -> bool:
    return snakefile.is_file() and b"kperp" in snakefile.read_bytes()


def snakemake_command(arguments: list[str]) -> list[str]:
    """This interpreter's Snakemake, with our defaults before the user's arguments."""
    from snakemake.cli import get_argument_parser

    given, _ = get_argument_parser().parse_known_args(arguments)
    if given.snakefile is None and not Path("Snakefile").exists():
        raise KperpError(
            f"{Path.cwd()} has no Snakefile; change to a working directory, "
            "or make this one with `kperp init .`"
        )
    for key, _, value in (word.partition("=") for word in given.config or ()):
        if "." in key:
            section, *inner = key.split(".")
            nested = "".join(f"{{{part}: " for part in inner) + value + "}" * len(inner)
            spelled = shlex.quote(f"{section}={nested}")
            raise KperpError(f"Snakemake takes no dots in a key; write --config {spelled}")
    # On a cluster, --cores would cap each job's threads at the login node's.
    decided = given.cores or given.jobs or given.profile or given.executor not in (None, "local")
    cores = [] if decided else ["--cores", "all"]
    return [sys.executable, "-m", "snakemake", *cores, "--rerun-incomplete", *arguments]


def writable_caches() -> dict[str, str]:
    """Variables that move Snakemake's and matplotlib's caches here, if HOME cannot hold them."""
    # Not into /tmp, which a cluster's nodes do not share.
    here = Path(".snakemake", "cache").absolute()
    moved = {}
    if not _is_writable(user_cache_path("snakemake")):
        moved["XDG_CACHE_HOME"] = str(here)
    if "MPLCONFIGDIR" not in os.environ and not _is_writable(user_config_path("matplotlib")):
        moved["MPLCONFIGDIR"] = str(here / "matplotlib")
    return moved


def _is_writable(folder: Path) -> bool:
    """By trying, since permissions say nothing of a full quota."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"\0")
    except OSError:
        return False
    return True
