"""A fit of another version of kperp, which is kept when a new fit replaces it."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kperp import __version__
from kperp.config.run import Config, differences
from kperp.io.files import atomic
from kperp.io.provenance import FORMAT_VERSION
from kperp.io.store import DamagedFile
from kperp.run.layout import product
from kperp.run.stamps import header, is_current


class Upgrade(NamedTuple):
    """A finished fit of another version of kperp, which this one would replace."""

    fit: Path
    copy: Path
    reason: str

    def keep(self) -> None:
        """Copy the fit, once."""
        if not self.copy.exists():
            with atomic(self.copy) as scratch:
                shutil.copyfile(self.fit, scratch)


def upgrade(config: Config) -> Upgrade | None:
    """If another version's fit lies in the run's folder and is out of date."""
    path = product(config, "gather")
    with suppress(DamagedFile):
        recorded = header(path)
        version, causes = recorded["versions"]["kperp"], differences(recorded["config"], config)
        if recorded["format_version"] < FORMAT_VERSION:
            causes.append(f"format {recorded['format_version']} there, {FORMAT_VERSION} here")
        elif version == __version__ or is_current(config, "gather"):
            return None
        copy = path.with_name(f"tmd.kperp-{version}.{recorded['stamp'][:8]}.h5")
        why = "; ".join(causes) or "its inputs or the method have changed"
        reason = f"{path} was made by kperp {version} and is out of date ({why})"
        return Upgrade(path, copy, f"{reason}; a new fit keeps it as {copy}")
    return None
