"""The lepton cuts of a collider table, where the entry overrides the file."""

import math

from kperp.config.datasets import Dataset
from kperp.data.table import Table
from kperp.errors import KperpError

OPTIONS = ("lepton_pT", "lepton_pT2", "lepton_eta")
UNBOUNDED = 100  # artemide and JAM write ±1000 for no limit on y or η


def stated_cuts(cuts: list[float], source: str) -> dict[str, float]:
    """The fields of a row, from the kCut1, kCut2, etaMin and etaMax of artemide and JAM."""
    if math.isnan(sum(cuts)):
        raise KperpError(f"{source}: FiducialCuts needs kCut1, kCut2, etaMin, etaMax")
    stated = {"lepton_pT": max(cuts[:2])}
    if cuts[0] != cuts[1]:
        stated["lepton_pT2"] = min(cuts[:2])
    if min(-cuts[2], cuts[3]) < UNBOUNDED:
        stated |= {"lepton_eta_low": cuts[2], "lepton_eta_high": cuts[3]}
    return stated


def sees_both_sides(cuts: dict[str, float]) -> bool:
    """Whether the cuts treat y and -y alike, so that twice one side is a range of |y|."""
    return cuts.get("lepton_eta_low", 0) == -cuts.get("lepton_eta_high", 0)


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
