"""The disk and memory that an export needs, checked before any of it is written."""

import shutil
from pathlib import Path

from kperp.config.export import Format
from kperp.errors import KperpError
from kperp.export.knots import Knots
from kperp.export.memory import memory_limit
from kperp.export.subject import Subject

# Bytes a value. TMDlib's include its zeros for charm and bottom.
_DISK = {"neopdf": 8, "lhagrid": 11, "tmdlib": 14}
_COMPACT_DISK = {"neopdf": 5, "lhagrid": 9, "tmdlib": 9}
# NeoPDF's writer takes all members at once, and copies them.
_NEOPDF_MEMORY = 16
_SMALLER = (
    "leave a format out of export.formats, name fewer export.hadrons, set export.members, or lower "
    "export.refinement at a cost in accuracy"
)


class Room:
    """Adds up the members as their knots are chosen, and stops at the first that does not fit."""

    def __init__(self, folder: Path, members: int, copies: float = 1) -> None:
        """Each member is written `copies` times, counting those of the total band."""
        self._copies = copies
        self._folder = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        self._members, self._memory = members, memory_limit()
        # The values of each member, and the bytes of a value, by hadron and format.
        self._values: dict[tuple[str, Format], list[int]] = {}
        self._bytes: dict[tuple[str, Format], int] = {}

    @property
    def disk(self) -> int:
        """The bytes of all that has been reserved."""
        return sum(self._bytes[grid] * sum(sizes) for grid, sizes in self._values.items())

    def reserve(self, subject: Subject, kind: Format, blocks: list[Knots], compact: bool) -> None:
        """Add one member, and raise a KperpError if the disk or the memory is then too small."""
        grid = subject.hadron, kind
        self._bytes[grid] = round(self._copies * (_COMPACT_DISK if compact else _DISK)[kind])
        sizes = self._values.setdefault(grid, [])
        sizes.append(len(subject.pids) * sum(knots.size for knots in blocks))
        whole_set = sum(sizes) / len(sizes) * self._members
        if self.disk > (free := shutil.disk_usage(self._folder).free):
            needed = self.disk + self._bytes[grid] * (whole_set - sum(sizes))
            formats = " and ".join(dict.fromkeys(name for _, name in self._values))
            raise KperpError(
                f"the {formats} grids need about {gigabytes(needed)} of disk, "
                f"but {self._folder} has {gigabytes(free)} free. Make room, {_SMALLER}"
            )
        if kind == "neopdf" and _NEOPDF_MEMORY * sum(sizes) > self._memory:
            raise KperpError(
                f"writing the neopdf grid needs about {gigabytes(_NEOPDF_MEMORY * whole_set)} of "
                f"memory, but this job has {gigabytes(self._memory)}. Give it more (under SLURM, "
                f"cluster.memory_mb), {_SMALLER}"
            )


def gigabytes(size: float) -> str:
    """A number of bytes, as text in GB."""
    return f"{size / 1e9:.3g} GB"
