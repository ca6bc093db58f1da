"""What we know of particular HEPData records that they omit or get wrong."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from kperp.config.datasets import Dataset
from kperp.data.readers.hepdata.listing import Listed
from kperp.data.table import Table


@dataclass(frozen=True)
class Record:
    """What we know of a HEPData record beyond what its tables say."""

    citation: str = ""
    remarks: tuple[str, ...] = ()
    # Keys of a `datasets` entry that hold for the whole record, unless the entry has them.
    facts: dict[str, Any] = field(default_factory=dict)
    # Keys that hold for the tables of the built-in set, numbered as in these versions.
    selection: dict[str, Any] = field(default_factory=dict)
    selection_remarks: tuple[str, ...] = ()  # true only if the whole selection is in force
    versions: tuple[int, ...] = (1,)
    titles: dict[str, int] = field(default_factory=dict)  # those numbers, by the names of downloads
    norm: float = 0.0  # where only the text gives it
    included_norm: float = 0.0  # what the errors of these versions' absolute spectra hold
    forward: bool = False  # xF is positive, whatever sign the record gives it
    qT_max: float = math.inf
    core: tuple[float, float] | None = None  # the masses that rule a wide window, in GeV
    first_bin_from: int | None = None  # the dressed table that has a bin which the Born one lacks


def _leptons(pT: float, eta: float) -> dict[str, Any]:
    return {"lepton_pT": pT, "lepton_eta": (-eta, eta)}


_NO_CUTS = {"lepton_pT": 0}
_LHCB_ERRORS = {"stat": "matrix", "sys": "matrix", "sys,beam": "norm"}
_CMS_EDGES = (*range(1, 14), *range(14, 22, 2), 22, 25, 28, 32, 37, 43, 52, 65, 85, 120, 160)

# By the number in the record's DOI.
RECORDS = {
    24076: Record("E288: A. S. Ito et al., Phys. Rev. D 23 (1981) 604"),
    22831: Record(
        "E605: G. Moreno et al., Phys. Rev. D 43 (1991) 2815",
        ("the built-in E605 has syst = 0.10, as Fernando and Keller do, for the record's 5%",),
        forward=True,
    ),
    42501: Record(
        "E772: P. L. McGaughey et al., Phys. Rev. D 50 (1994) 3038; erratum D 60 (1999) 119903",
        ("the record gives no normalisation error; the built-in E772 has artemide's 10%",),
        {"sqrt_s": 38.8, "mass_width": 1.0, "units": "pb"},
    ),
    42070: Record(
        "CDF Collaboration, arXiv:hep-ex/0001021", facts=_NO_CUTS, selection={"tables": (1,)}
    ),
    60522: Record(
        "CDF Collaboration, arXiv:1207.7138",
        facts=_NO_CUTS,
        selection={"tables": (2,), "errors": {"sys": "correlated"}},
    ),
    42104: Record(
        "D0 Collaboration, arXiv:hep-ex/9907009",
        facts={**_NO_CUTS, "mass_range": (75, 105), "units": "pb"},
    ),
    50920: Record(
        "D0 Collaboration, arXiv:0712.0803",
        (
            "the measurement covers 40 to 200 GeV, as in Rivet's D0_2008_S7554427; the Z peak "
            "rules it, so the qT cut goes by 70 to 110 GeV",
        ),
        {**_NO_CUTS, "mass_range": (40, 200)},
        {"tables": (1,), "matrices": (2,), "errors": {"stat": "matrix", "sys": "uncorrelated"}},
        ("the record does not say which errors its matrix covers; we take the statistical ones",),
        core=(70, 110),
    ),
    55457: Record(
        "D0 Collaboration, arXiv:1006.0618",
        ("the muons are bare, but the theory is for Born-level ones",),
        facts={**_leptons(15, 1.7), "mass_range": (65, 115)},
        selection={
            "tables": (1,),
            "errors": {"sys_1": "uncorrelated"} | {f"sys_{n}": "correlated" for n in (2, 3, 4)},
        },
    ),
    2114: Record(
        "LHCb Collaboration, arXiv:1505.07024",
        selection={"tables": (2,), "matrices": (8,), "errors": _LHCB_ERRORS},
    ),
    71419: Record(
        "LHCb Collaboration, arXiv:1511.08039",
        selection={"tables": (3,), "matrices": (16,), "errors": _LHCB_ERRORS},
    ),
    58738: Record(
        "CMS Collaboration, arXiv:1110.4973",
        selection={"tables": (2,), "variables": (3,), "matrices": (8,)},
    ),
    77221: Record(
        "CMS Collaboration, arXiv:1606.05864",
        facts={**_leptons(20, 2.1), "mass_range": (60, 120)},
        selection={"tables": (3,)},
    ),
    91215: Record(
        "CMS Collaboration, arXiv:1909.04133",
        ("bins above 160 GeV are left out",),
        {**_leptons(25, 2.4), "mass_range": (76.1876, 106.1876), "sqrt_s": 13000, "beam": "proton"},
        {"tables": (101,), "observable": "dsigma_dqT", "qT_edges": _CMS_EDGES},
        (
            "the record has matrices for each channel but none for their combination, so the "
            "errors other than the luminosity's are taken as uncorrelated",
        ),
        versions=(2,),
        included_norm=0.025,
        titles={"Auxiliary_Figures_10_to_14": 101},
        qT_max=160,
        first_bin_from=29,
    ),
    64354: Record(
        "ATLAS Collaboration, arXiv:1406.3660",
        ("the record attaches correlations between the bins, which are not used",),
        facts={**_leptons(20, 2.4), "mass_range": (66, 116)},
        selection={"tables": (3,)},
    ),
    71339: Record(
        "ATLAS Collaboration, arXiv:1512.02192",
        ("the correlated error sums 99 sources, which the built-in ATLAS_8TeV keeps apart",),
        facts={**_leptons(20, 2.4), "sqrt_s": 8000, "units": "pb"},
        selection={"tables": (29, 30, 31, 32, 33, 34, 38, 40)},
        norm=0.028,
    ),
    92377: Record(
        "ATLAS Collaboration, arXiv:1912.02844",
        ("the bin above 900 GeV is left out: it is not divided by its width",),
        {**_leptons(27, 2.5), "mass_range": (66, 116), "sqrt_s": 13000, "beam": "proton"},
        {"tables": (4,)},
        versions=(2, 3),
        titles={"Table_4a": 4},
        qT_max=900,
    ),
}
# A table that is downloaded alone as YAML has no DOI, but its name holds the INSPIRE number.
_BY_INSPIRE = {
    153009: 24076,
    302822: 22831,
    372414: 42501,
    505738: 42070,
    1124333: 60522,
    503361: 42104,
    769689: 50920,
    856972: 55457,
    1373300: 2114,
    1406555: 71419,
    941555: 58738,
    1471281: 77221,
    1753680: 91215,
    1300647: 64354,
    1408516: 71339,
    1768911: 92377,
}
_CMS_13TEV = RECORDS[91215]
_SUPERSEDED = {
    (91215, 1): replace(
        _CMS_13TEV,
        remarks=(
            "this version's errors are half those of version 2, which the built-in set has",
            "bins above 160 GeV are left out",
        ),
        selection_remarks=(),
        versions=(1,),
        included_norm=0.0,
        norm=0.025,
    )
}
_DOWNLOAD = re.compile(r"HEPData-ins([0-9]{1,9})-v([0-9]{1,3})-(.*)\.ya?ml")


def _known(number: int, version: str) -> tuple[Record, bool]:
    edition = int(version) if re.fullmatch("[0-9]{1,3}", version) else 0
    record = _SUPERSEDED.get((number, edition)) or RECORDS.get(number, Record())
    if edition in record.versions:
        return record, True
    return replace(record, included_norm=0.0), False


def _identify(listed: list[Listed], table: Table) -> tuple[Record, bool]:
    """The record, and whether the tables are numbered as we know them."""
    number, _, version = listed[0].doi.removeprefix("10.17182/hepdata.").partition(".v")
    names = [_DOWNLOAD.fullmatch(Path(item.name).name) for item in listed]
    downloads = [name for name in names if name]
    if number or len(downloads) < len(listed) or len({n.group(1, 2) for n in downloads}) > 1:
        return _known(int(number) if re.fullmatch("[0-9]{1,9}", number) else 0, version)
    record, numbered = _known(_BY_INSPIRE.get(int(downloads[0][1]), 0), downloads[0][2])
    if record.citation:
        table.note(f"the record is known by the name of the file: {record.citation}")
    for item, name in zip(listed, downloads, strict=True):
        item.number = record.titles.get(name[3], item.number)
    return record, numbered


def with_known_options(
    listed: list[Listed], dataset: Dataset, table: Table
) -> tuple[Record, Dataset]:
    """The record that the tables are from, and the entry with what we know of it filled in."""
    record, numbered = _identify(listed, table)
    present = {item.number for item in listed}
    ours = record.selection.get("tables", ())
    tables = dataset.tables or tuple(n for n in ours if n in present)
    known = dict(record.facts)
    if numbered and tables and set(tables) <= set(ours):
        known |= record.selection | {"tables": tables}
        if dataset.variables not in (None, known.get("variables")):
            known.pop("matrices", None)
        if dataset.matrices is None and not present.issuperset(known.get("matrices", ())):
            table.note(
                f"the correlations are not used: they are in table {known.pop('matrices')[0]}"
            )
        if not dataset.tables and len(tables) < len(listed):
            table.note(f"of the record's {len(listed)} tables, those of the built-in set are read")
    else:
        record = replace(record, first_bin_from=None, selection_remarks=())
    given = dataset.reading_options()
    if "errors" in known and "errors" in given:
        given["errors"] = known["errors"] | given["errors"]
    if given.get("lepton_pT") == 0:
        known.pop("lepton_eta", None)
    options = known | given
    overruled = any(options.get(key) != chosen for key, chosen in record.selection.items())
    if overruled or "included_norm" in given:
        record = replace(record, selection_remarks=())
    return record, dataset.model_copy(update=options)
