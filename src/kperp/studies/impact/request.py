"""What an impact study is asked, and the files of its folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kperp.config.datasets import Dataset
from kperp.errors import KperpError
from kperp.io.files import hash_file, hash_values, write_json
from kperp.io.provenance import provenance
from kperp.run.stamps import header

REQUEST, PLANNED = "request.json", "planned.h5"
TABLE, KERNEL_TABLE, SUMMARY, FIGURE = "impact.csv", "collins_soper.csv", "impact.json", "impact"
# Raise this when a change to the code makes stored steps unlike new ones.
_VERSION = 1


@dataclass(frozen=True)
class Request:
    """One study, which lies in `impact/<stem>` beside its fit.

    Attributes:
        folder: Where its files are.
        fit_name: The name of the fit's file.
        fit_stamp: The stamp of that fit.
        replicas: How many the fit has.
        dataset: The planned table, with the options that say how to read it.
    """

    folder: Path
    fit_name: str
    fit_stamp: str
    replicas: int
    dataset: Dataset

    @classmethod
    def read(cls, folder: Path) -> "Request":
        """The request that `write` left in this folder."""
        stored = header(folder / REQUEST)
        fit = stored["fit_name"], stored["fit_stamp"], stored["replicas"]
        return cls(folder, *fit, Dataset.model_validate(stored["dataset"]))

    def write(self) -> None:
        """The workflow redoes all that is older than this file, so only a change touches it."""
        content = self._content() | {"table": [hash_file(path) for path in self.dataset.paths()]}
        path = self.folder / REQUEST
        content["stamp"] = hash_values(_VERSION, content)
        try:
            if header(path) == content:
                return
        except KperpError:
            pass  # it is missing or damaged
        write_json(path, content)

    @property
    def fit_path(self) -> Path:
        """The file of the fit."""
        return self.folder.parents[1] / self.fit_name

    @property
    def stamp(self) -> str:
        """What each of the study's files carries."""
        return str(header(self.folder / REQUEST)["stamp"])

    def described(self) -> dict[str, Any]:
        """What a file of the study says about how it was made."""
        return provenance({}, {"fit": self.fit_stamp}) | {"stamp": self.stamp}

    def batch_files(self, batch_size: int) -> list[Path]:
        """The file of each job that refits replicas, which are counted from 1."""
        firsts = range(1, self.replicas + 1, batch_size)
        return [self.batch_file(n, min(n + batch_size - 1, self.replicas)) for n in firsts]

    def batch_file(self, first: int, last: int) -> Path:
        """The file of the job that refits these replicas."""
        return self.folder / "refits" / f"{first:04d}-{last:04d}.h5"

    def require(self, path: Path) -> Path:
        """A file that must carry this request's stamp."""
        if header(path).get("stamp") != self.stamp:
            raise KperpError(f"{path} has changed since the study began; run `kperp impact` again")
        return path

    def _content(self) -> dict[str, Any]:
        return {
            "fit_name": self.fit_name,
            "fit_stamp": self.fit_stamp,
            "replicas": self.replicas,
            # A default that was written out would be read back as the user's own choice.
            "dataset": self.dataset.model_dump(mode="json", exclude_none=True, exclude_unset=True),
        }
