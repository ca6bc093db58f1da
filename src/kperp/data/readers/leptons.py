"""The lepton cuts of a collider table, where the entry overrides the file."""

import math

from kperp.config.datasets import Dataset
from kperp.data.table import Table

OPTIONS = ("lepton_pT", "lepton_pT2", "lepton_eta")


def lepton_cuts(stated: dict[str, float], dataset: Dataset, table: Table) -> dict[str, float]:
    """The fields of a row. `lepton_pT: 0` on its own says that there are no cuts."""
    given = {key: getattr(dataset, key) for key in ("lepton_pT", "lepton_pT2")}
    if dataset.lepton_eta:
        given["lepton_eta_low"], given["lepton_eta_high"] = dataset.lepton_eta
    given = {key: cut for key, cut in given.items() if cut is not None}
    cuts = {} if given == {"lepton_pT": 0} else stated | given
    for key, cut in stated.items():
        if cuts.get(key) != cut:
            table.note(f"the table's {key} = {cut:g} is replaced by {cuts.get(key, 'no cut')}")
    if cuts.get("lepton_pT") == 0 and not cuts.get("lepton_pT2"):
        cuts |= {"lepton_pT": math.nan, "lepton_pT2": math.nan}
    return cuts
