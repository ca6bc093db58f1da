"""A finished fit's summary, wherever the user points."""

import json
from pathlib import Path
from typing import Any

from kperp.errors import KperpError
from kperp.io import store
from kperp.run.layout import FIT, SUMMARY
from kperp.run.stamps import header


def stored_summary(fit: Path) -> dict[str, Any]:
    """The summary of the fit in a folder, or in a `tmd.h5`, which holds a copy of its own."""
    try:
        if (fit / SUMMARY).exists():
            return header(fit / SUMMARY)
        with store.opened(fit if fit.is_file() else fit / FIT) as file:
            if "summary" not in file:
                raise KperpError(f"it is another result than a {FIT}")
            return dict(json.loads(file["summary"].asstr()[()]))
    except KperpError as error:
        raise KperpError(f"{fit} holds no finished fit: {error}") from None
