"""Turn `theory.sidis.fragmentation` into one table of z·D, for all positive hadrons together.

The table has three species: π⁺, K⁺, and the other positive hadrons. They share their members, since
an analysis such as JAM20 fits them together. Its `pids` hold a block of ALL_PIDS for each species.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from kperp.arrays import Array
from kperp.config.sidis import EMBEDDED_FFS, FRAGMENTATION_SETS, FragmentationSets
from kperp.errors import KperpError
from kperp.io.files import hash_values
from kperp.pdf.fragmentation_kind import CODES, SETTING, checked_info, second_moments
from kperp.pdf.info import SetInfo
from kperp.pdf.locate import require_set
from kperp.pdf.nodes import Q_nodes, x_nodes
from kperp.pdf.sets import inward, on_nodes, read_table, rounded
from kperp.pdf.shifts import with_linear_shifts
from kperp.pdf.table import ALL_PIDS, PdfTable

SPECIES = ("pion", "kaon", "other")
# No table goes below it: there the hadron's mass and the target's fragments matter.
LOWEST_Z = 0.1
_Z_STEP, _Q_STEP = 0.25, 0.08
_BLOCK = 100  # by which the ids of one species exceed those of the one before
_GLUON = 21
# The place in ALL_PIDS of each parton's antiparticle.
_CONJUGATE = [ALL_PIDS.index(pid if pid == _GLUON else -pid) for pid in ALL_PIDS]
# The bits kept of an error member. They give a relative error of 1e-4.
_MEMBER_BITS = 13


def of_species(table: PdfTable, species: str, charge: int) -> PdfTable:
    """The table of ALL_PIDS for one species. A negative hadron has D_q = D_q̄ of the positive."""
    first = table.pids.index(ALL_PIDS[0] + _BLOCK * SPECIES.index(species))
    columns = first + np.array(_CONJUGATE if charge < 0 else range(len(ALL_PIDS)))
    return replace(table, values=table.values[:, columns], pids=ALL_PIDS)


@cache
def _built_in(name: str) -> PdfTable:
    return read_table(EMBEDDED_FFS[name])


def load_fragmentation(sets: FragmentationSets, proton: PdfTable) -> PdfTable:
    """The FFs from the proton's least Q upwards, with that table's α_s and quark masses.

    The table ends where the first of the sets does. A set without error members takes the relative
    errors of the first built-in one. Sets with fewer members than others repeat theirs.
    """
    names = dict(sets)
    infos = {
        key: checked_info(require_set(name, f"{SETTING}.{key}"), key)
        for key, name in names.items()
        if name not in EMBEDDED_FFS
    }
    with_errors = _built_in(FRAGMENTATION_SETS[0])
    built_in = [with_errors, *(_built_in(name) for name in names.values() if name in EMBEDDED_FFS)]
    z, Q = _nodes(proton, built_in, list(infos.values()))
    parts = {}
    for species, (key, name) in zip(SPECIES, names.items(), strict=True):
        if key in infos:
            part = _positive_hadron(infos[key], z, Q)
        else:
            part = _resampled(of_species(_built_in(name), species, 1), z, Q)
        if part.members == 1:
            # Only a user's set of all charged hadrons comes here, and it holds every species.
            held = SPECIES if key == "charged" else [species]
            shares = [_resampled(of_species(with_errors, each, 1), z, Q) for each in held]
            part = _with_errors_of(part, shares)
        parts[species] = part
    table = _joined(parts, last_is_total="charged" in infos)
    heavy = [pid % _BLOCK in (mass, _BLOCK - mass) for mass in (4, 5) for pid in table.pids]
    for columns, mass in zip(np.reshape(heavy, (2, -1)), proton.masses, strict=True):
        table.values[:, columns] *= inward(Q) > mass
    table = replace(table, couplings=proton.alpha_s(inward(Q)), masses=proton.masses)
    # Single FFs, such as the gluon's into kaons, differ manyfold between members and make up for
    # each other in a multiplicity. Moved by their logarithms, they would no longer do so.
    return with_linear_shifts(table)


def tabulate_fragmentation(folders: Sequence[Path], name: str) -> PdfTable:
    """A built-in table, from the LHAPDF sets of π⁺ and K⁺, and perhaps of all positive hadrons."""
    infos = [checked_info(folder, key) for folder, key in zip(folders, CODES, strict=False)]
    ranges = [info.metadata for info in infos]
    z = x_nodes(max(LOWEST_Z, *(of.XMin for of in ranges)), _Z_STEP)
    # Above this the bottom quark's FF has turned on in every set, and is smooth again.
    bottom = 4.92
    Q = Q_nodes(max(of.QMin for of in ranges), min(of.QMax for of in ranges), [bottom], _Q_STEP)
    parts = {
        species: _positive_hadron(info, z, Q) for species, info in zip(SPECIES, infos, strict=False)
    }
    table = _joined(parts, last_is_total=len(parts) == len(SPECIES))
    below = [pid % _BLOCK in (5, _BLOCK - 5) for pid in table.pids], inward(Q) < bottom
    above = np.flatnonzero(~below[1])[0]
    # Held at its first value, it serves PDF sets whose bottom quark is a little lighter.
    for column in np.flatnonzero(below[0]):
        table.values[:, column, :, :above] = table.values[:, column, :, above : above + 1]
    return replace(table, name=name)


def _nodes(
    proton: PdfTable, built_in: Sequence[PdfTable], infos: Sequence[SetInfo]
) -> tuple[Array, Array]:
    """The nodes in z and Q that all the sets cover. They break at every threshold that matters."""
    low, high = proton.Q_range
    covered = [(table.name, table.x_range[0], *table.Q_range) for table in built_in]
    covered += [(of.name, of.metadata.XMin, of.metadata.QMin, of.metadata.QMax) for of in infos]
    for name, _, Q_low, _ in covered:
        if Q_low > low:
            raise KperpError(
                f"{SETTING}: {name} starts at Q = {Q_low:g} GeV, but the evolution needs it from "
                f"{low:g} GeV, and no FF is extrapolated; choose another set"
            )
    _, z_low, _, Q_high = zip(*covered, strict=True)
    own = [(info.metadata.MCharm, info.metadata.MBottom) for info in infos]
    later = [
        mass
        for masses in own
        for mass, of_pdf in zip(masses, proton.masses, strict=True)
        if mass > of_pdf
    ]
    Q = Q_nodes(low, min(high, *Q_high), [*proton.masses, *later], _Q_STEP)
    return x_nodes(max(z_low), _Z_STEP), Q


def _positive_hadron(info: SetInfo, z: Array, Q: Array) -> PdfTable:
    """An LHAPDF set on these nodes. One of the negative hadron is conjugated."""
    table, moments = on_nodes(info, z, Q, ALL_PIDS, ()), second_moments(info)
    return table if moments[2] > moments[-2] else replace(table, values=table.values[:, _CONJUGATE])


def _resampled(table: PdfTable, z: Array, Q: Array) -> PdfTable:
    in_z, in_Q = table.x_weights(z), table.Q_weights(inward(Q))
    return replace(table, x=z, Q=Q, values=in_z @ (table.values @ in_Q.T))


def _with_errors_of(central: PdfTable, shares: Sequence[PdfTable]) -> PdfTable:
    """A set of one member, with the relative errors that the sum of the `shares` has."""
    members = np.sum([share.values for share in shares], axis=0)
    # Unlike the mean, the root mean square does not cross zero.
    size = np.sqrt(np.mean(members[1:] ** 2, axis=0))
    relative = (members - members[0]) / np.where(size > 0, size, np.inf)
    credit = central.description.partition(". Member 0")[0]
    description = f"{credit}. Errors: the relative ones of {shares[0].name}, for want of its own."
    return replace(central, values=central.values * (1 + relative), description=description)


def _joined(parts: Mapping[str, PdfTable], last_is_total: bool) -> PdfTable:
    """One table of these species. If `last_is_total`, the others are taken out of the last."""
    tables = list(parts.values())
    cycle = np.arange(max(table.members for table in tables) - 1)
    blocks = [table.values[np.r_[0, 1 + cycle % max(table.members - 1, 1)]] for table in tables]
    if last_is_total:
        total, blocks[-1] = blocks[-1], blocks[-1] - sum(blocks[:-1])
        if blocks[-1][0].sum() < -0.05 * total[0].sum():
            raise KperpError(
                f"{SETTING}.charged: {tables[-1].name} has fewer hadrons than the pions and kaons "
                "alone; give a set of all charged hadrons"
            )
    values = np.concatenate(blocks, axis=1)
    values = np.concatenate([rounded(values[:1]), rounded(values[1:], _MEMBER_BITS)])
    texts = [table.description.partition(". Errors:") for table in tables]
    credits, errors = (dict.fromkeys(text[part] for text in texts if text[part]) for part in (0, 2))
    return replace(
        tables[0],
        name=" + ".join(dict.fromkeys(table.name for table in tables)),
        digest=hash_values([table.digest for table in tables]),
        description=" and ".join(credits) + (". Errors:" + "".join(errors) if errors else ""),
        values=values,
        pids=tuple(pid + _BLOCK * block for block in range(len(parts)) for pid in ALL_PIDS),
    )
