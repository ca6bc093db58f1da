"""The settings of a fit that name folders. They stay beside it, and do not travel with it."""

import json
from pathlib import Path
from typing import Any

from kperp.config.folders import without_folders
from kperp.config.run import Config
from kperp.io.files import write_json
from kperp.run.steps import all_keys

_FILE = ".folders.json"


def keep_private_settings(config: Config) -> None:
    """Write the keys that the fit stores without their folders, if there are any."""
    whole = config.dump(*all_keys("gather"))
    public = without_folders(whole)
    if private := {key: value for key, value in whole.items() if value != public[key]}:
        write_json(config.outdir / _FILE, private)


def private_settings(outdir: Path) -> dict[str, Any]:
    """What `keep_private_settings` wrote; nothing for a fit that was sent on alone."""
    try:
        return dict(json.loads((outdir / _FILE).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}
