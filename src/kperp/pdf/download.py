"""Download a set from the LHAPDF server."""

import gzip
import shutil
import tarfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

import pooch

from kperp.errors import KperpError
from kperp.io.files import atomic_folder
from kperp.pdf.info import SetInfo, read_info
from kperp.pdf.locate import SERVER, download_target, member_files, member_number

_TIMEOUT = 30  # seconds without an answer
_MAX_UNPACKED = 20 * 10**9  # bytes; a set of 1000 replicas takes about 2 GB


def is_downloaded(name: str) -> bool:
    """Whether ./pdfsets holds the set with all its error members."""
    try:
        return _is_whole(read_info(download_target(name).parent))
    except KperpError:
        return False


def fetch_set(name: str, server: str = SERVER) -> Path:
    """Put the set into ./pdfsets, whole or not at all, and return its folder."""
    folder = download_target(name).parent
    url = f"{server.rstrip('/')}/{name}.tar.gz"
    with atomic_folder(folder) as scratch:
        _refuse_to_overwrite(folder)
        _download(url, scratch.with_name(".packed"), name)
        _unpack(scratch.with_name(".packed"), scratch, url)
    return folder


def _is_whole(info: SetInfo) -> bool:
    return info.metadata.NumMembers == 1 or len(member_files(info.path)) > 1


def _belongs(file: str, name: str) -> bool:
    return file == f"{name}.info" or member_number(file, name) is not None


def _refuse_to_overwrite(folder: Path) -> None:
    for path in folder.iterdir() if folder.exists() else ():
        if not _belongs(path.name, folder.name) and not path.name.startswith("."):
            raise KperpError(f"{folder} holds {path.name}, which is not the set's; move it away")


def _download(url: str, packed: Path, name: str) -> None:
    with packed.open("wb") as file:
        try:
            # The server publishes no hashes for `pooch.retrieve` to check; gzip has its own.
            pooch.HTTPDownloader(timeout=_TIMEOUT)(url, file, None)
        except OSError as error:
            if not hasattr(error, "response"):
                raise  # from the disk, not from the network
            status = getattr(error.response, "status_code", None)
            if status == 404:
                raise KperpError(
                    f"there is no PDF set at {url}; check the name, whose letter case matters"
                ) from error
            cause = f"HTTP {status}" if status else type(error).__name__
            raise KperpError(
                f"cannot download {url} ({cause}). If this machine is offline, run "
                f"`kperp fetch-pdf {name}` on one that is not and copy pdfsets/{name} here, "
                "or set LHAPDF_DATA_PATH to a folder that holds the set"
            ) from error


def _unpack(packed: Path, folder: Path, url: str) -> None:
    """Copy out the set's own regular files. No path, link or mode in the archive is used."""
    size = 0
    with packed.open("rb") as file:
        # Where a server declares the gzip as a Content-Encoding, it arrives already undone.
        opener: Any = gzip.open if file.read(2) == b"\x1f\x8b" else open
    try:
        with opener(packed, "rb") as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for entry in archive:
                size += entry.size
                if size > _MAX_UNPACKED:
                    raise KperpError(f"it unpacks to more than {_MAX_UNPACKED / 1e9:g} GB")
                path = PurePosixPath(entry.name)
                wanted = str(path.parent) == folder.name and _belongs(path.name, folder.name)
                if wanted and entry.isfile() and (source := archive.extractfile(entry)):
                    with (folder / path.name).open("wb") as target:
                        shutil.copyfileobj(source, target)
            while stream.read(2**20):  # gzip checks its CRC only at the end
                pass
        if not _is_whole(read_info(folder)):
            raise KperpError("it holds member 0 alone")
    except (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError, KperpError) as error:
        raise KperpError(f"{url} is not a whole LHAPDF set: {error}") from error
