"""Make the table of the nuclear ratio R from LHAPDF sets, or from a CSV file of R itself."""

from collections.abc import Sequence
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

from kperp.arrays import Array
from kperp.config.physics import Nuclear
from kperp.errors import KperpError
from kperp.io.files import hash_file, hash_values
from kperp.io.text import read_text
from kperp.pdf.backends import evaluate
from kperp.pdf.hadron import check_hadron, nucleus_of, valence
from kperp.pdf.hessian import sample_hessian
from kperp.pdf.info import SetInfo, read_info
from kperp.pdf.locate import EMBEDDED_RATIOS, require_set
from kperp.pdf.nuclear import HEAVIEST_FREE, ratio_table
from kperp.pdf.sets import describe, read_table
from kperp.pdf.table import PIDS, PdfTable

# Where a sea quark's x·f is below this, a ratio to it is noise, and R fades to 1.
_NEGLIGIBLE = 1e-6
_X_NODES = np.r_[np.geomspace(1e-5, 0.1, 41)[:-1], np.linspace(0.1, 0.8, 29)]
_MU_RANGE, _MU_NODES = (1.0, 1000.0), 20
_ISOSPIN_PARTNERS = [PIDS.index({1: 2, 2: 1, -1: -2, -2: -1}.get(pid, pid)) for pid in PIDS]
_COLUMNS = ("sbar", "ubar", "dbar", "d", "u", "s", "g")  # in the order of PIDS


def load_ratios(settings: Nuclear) -> PdfTable:
    """The table of R that the settings name; `NuclearRatios` reads it."""
    if not settings.baseline:
        return read_table(EMBEDDED_RATIOS[settings.sets[0]])
    nuclear = [require_set(name, "theory.nuclear.ratio") for name in settings.sets]
    return tabulate_ratios(nuclear, require_set(settings.baseline, "theory.nuclear.baseline"))


def tabulate_ratios(nuclear: Sequence[Path], baseline: Path) -> PdfTable:
    """R of the LHAPDF sets in the folders `nuclear`, one for each nucleus, with their errors."""
    proton, infos = read_info(baseline), [read_info(folder) for folder in nuclear]
    check_hadron(proton, "proton")
    nuclei = _nuclei(infos)
    ranges = [info.metadata for info in (proton, *infos)]
    x = _X_NODES[max(meta.XMin for meta in ranges) <= _X_NODES]
    low = max(_MU_RANGE[0], *(meta.QMin for meta in ranges))
    high = min(_MU_RANGE[1], *(meta.QMax for meta in ranges))
    # Evolution is fastest at low scales.
    mu = low * (high / low) ** (np.linspace(0, 1, _MU_NODES) ** 1.5)
    mu[-1] = high
    free = evaluate(proton, x, mu)[0]
    ratios = {A: _ratio(info, Z / A, proton, free, x, mu) for (A, Z), info in nuclei.items()}
    files = [path for info in (proton, *infos) for path in (info.path, *info.files)]
    name = ", ".join(info.name for info in infos)
    replicas = len(next(iter(ratios.values()))) - 1
    description = f"The ratio to {proton.name} of {describe(infos[0], replicas)}"
    return ratio_table((name, hash_values(list(map(hash_file, files))), description), x, mu, ratios)


def _nuclei(infos: list[SetInfo]) -> dict[tuple[int, int], SetInfo]:
    """The sets by their A and Z. They must be of one family, whose members correspond."""
    nuclei: dict[tuple[int, int], SetInfo] = {}
    for info in infos:
        check_hadron(info, "nucleus")
        if not (nucleus := nucleus_of(info)):
            raise KperpError(
                f"{info.path} does not say which nucleus it is of; add its PDG code, as in "
                "`Particle: 1000741840` for Z = 74 and A = 184"
            )
        if nucleus[0] <= HEAVIEST_FREE:
            raise KperpError(f"{info.path}: deuterium counts as free nucleons; leave this set out")
        if nucleus[0] in (A for A, _ in nuclei):
            raise KperpError(f"theory.nuclear.ratio: two sets have A = {nucleus[0]}; keep one")
        if (info.error_type, len(info.files)) != (infos[0].error_type, len(infos[0].files)):
            raise KperpError(
                f"theory.nuclear.ratio: {info.name} and {infos[0].name} have different error "
                "members; give sets of one analysis"
            )
        nuclei[nucleus] = info
    return nuclei


def _ratio(
    info: SetInfo, z_over_a: float, proton: SetInfo, free: Array, x: Array, mu: Array
) -> Array:
    """R of shape (members, PIDS, x, μ), given the members `free` of the baseline `proton`."""

    def average_nucleon(of_proton: Array) -> Array:
        return z_over_a * of_proton + (1 - z_over_a) * of_proton[:, _ISOSPIN_PARTNERS]

    bound = evaluate(info, x, mu)[0]
    if not valence(info).is_of_mixed_nucleons:
        bound = average_nucleon(bound)
    free = average_nucleon(free[_baseline_members(info, proton)])
    ratio = 1 + (bound - free) * free / (free**2 + _NEGLIGIBLE**2)
    if info.error_type.endswith("hessian"):
        symmetric = info.error_type == "symmhessian"
        return sample_hessian(ratio, symmetric, info.metadata.ErrorConfLevel)
    return np.asarray(ratio)


def _baseline_members(info: SetInfo, proton: SetInfo) -> Array:
    """The member of the baseline on which each member of a nuclear set was built.

    With equally many they correspond, as in nNNPDF. The sets of EPPS end with a member for each
    error member of their baseline. Any other member is of the central baseline.
    """
    count, of_proton = len(info.files), len(proton.files)
    members = np.zeros(count, int)
    ends_with_them = info.name.startswith("EPPS") and count > of_proton
    if info.error_type == proton.error_type and (count == of_proton or ends_with_them):
        members[count - of_proton + 1 :] = np.arange(1, of_proton)
    return members


def read_ratio_file(path: Path, credit: str) -> PdfTable:
    """R from a CSV file with a row for each A, x and mu, and a column for each light parton."""
    keys = ["A", "x", "mu"]
    try:
        rows = pd.read_csv(StringIO(read_text(path)), comment="#")[[*keys, *_COLUMNS]].astype(float)
    except (KeyError, ValueError) as error:
        columns = ", ".join([*keys, *_COLUMNS])
        raise KperpError(f"{path} needs numbers in the columns {columns}: {error}") from error
    masses, x, mu = (np.unique(rows[key]) for key in keys)
    is_grid = len(rows) == len(masses) * len(x) * len(mu) and not rows.duplicated(keys).any()
    if not (is_grid and np.isfinite(rows).all(axis=None) and (rows[keys] > 0).all(axis=None)):
        raise KperpError(f"{path} needs one full row for each of its positive A, x and mu")
    values = rows.sort_values(keys)[list(_COLUMNS)].to_numpy()
    values = values.reshape(len(masses), 1, len(x), len(mu), len(PIDS)).transpose(0, 1, 4, 2, 3)
    texts = path.stem, hash_file(path), f"{credit} Member 0 alone: R has no uncertainty."
    return ratio_table(texts, x, mu, dict(zip(map(int, masses), values, strict=True)))
