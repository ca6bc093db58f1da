"""What a `tmd.h5` holds, as it is read and before it is evaluated."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from kperp.arrays import Array
from kperp.config.folders import with_folders
from kperp.config.loading import stored_config
from kperp.config.run import Config
from kperp.inputs import Inputs
from kperp.io import store
from kperp.pdf.shifts import ShiftedPdf
from kperp.run.private import private_settings
from kperp.run.stamps import chained
from kperp.run.steps import all_keys
from kperp.theory.by_name import MEMBERS, SET_SHIFTS


@dataclass
class Contents:
    """The file's attributes and groups (docs/outputs.md). A migration changes them in place."""

    provenance: dict[str, Any]
    config: Config
    inputs: Inputs
    summary: dict[str, Any]
    replicas: dict[str, Any]
    stage1: dict[str, Any]
    bands: dict[str, Any]
    predictions: dict[str, Array]
    checks: dict[str, Any]
    central_stamp: str  # that which the `central.h5` of this fit has

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the whole file. This imports no code, whatever its settings name."""
        with store.opened(path) as file:
            provenance = store.attributes(file)
            # A `total.h5` holds the fit too, and names it by its stamp.
            provenance["stamp"] = provenance.get("fit", provenance["stamp"])
            settings = with_folders(provenance["config"], private_settings(path.parent))
            config = stored_config(settings, all_keys("gather"), path)
            return cls(
                provenance,
                config,
                Inputs.from_group(file["inputs"], config.theory),
                json.loads(file["summary"].asstr()[()]),
                replicas=store.get(file["replicas"]),
                stage1=store.get(file["stage1"]),
                bands=store.get(file["bands"]),
                predictions=store.get(file["predictions"]),
                checks=store.get(file["checks"]) if "checks" in file else {},
                central_stamp=chained("central", {}, provenance["stamp"]),
            )

    def shifted(self) -> Mapping[str, ShiftedPdf]:
        """Each replica's member of each collinear set, with the shifts that it fitted."""
        members, shifts = MEMBERS.read(self.replicas), SET_SHIFTS.read(self.replicas)
        collinear = self.inputs.theory.collinear
        return {
            name: ShiftedPdf(collinear[name], members[name], shifts[name]) for name in collinear
        }
