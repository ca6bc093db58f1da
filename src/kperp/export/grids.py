"""Write a finished fit in each of the formats asked for."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from kperp.analysis.fit import Fit
from kperp.analysis.total import Total
from kperp.config.export import Export
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.export.members import Member
from kperp.export.metadata import describe
from kperp.export.neopdf_set import write_neopdf
from kperp.export.paths import grid_file, set_name
from kperp.export.room import Room, gigabytes
from kperp.export.schemes import Plan, Scheme, scheme
from kperp.export.subject import Subject
from kperp.export.subset import chosen_members
from kperp.export.text_sets import write_lhagrid, write_tmdlib
from kperp.export.total_members import TotalMembers
from kperp.io.progress import Progress

_Item = TypeVar("_Item")
_log = logging.getLogger(__name__)
_WRITERS = {"neopdf": write_neopdf, "lhagrid": write_lhagrid, "tmdlib": write_tmdlib}
_TOTAL_BAND = (
    "The spread of the members is the total band: each is a replica, moved by the variations of "
    "the theory and the data. Do not convolve them, which overstates the error of a cross-section."
)


def export_grids(fit: Fit, config: Config) -> None:
    """Write a set in each format for each of `export.hadrons`, or else of the fit's own.

    Once the budget has run, each set has a twin whose members are those of `fit.total`.
    `config` gives the place and the `export` keys; all physics comes from the fit. The knots of all
    sets are chosen first, so that nothing is written unless there is room for everything.
    """
    settings = config.export
    subjects = [Subject(fit, fit.replicas["number"], hadron) for hadron in _hadrons(fit, settings)]
    # The matrices are too small to gain from threads, and the job has one core.
    with threadpool_limits(1):
        subjects, of_subset = chosen_members(subjects, settings.members)
        count = len(subjects[0])
        total = None
        if fit.has_total:
            total = fit.total.drawn_for(count) if of_subset else fit.total
        schemes = [
            scheme(subject, settings, kind) for subject in subjects for kind in settings.formats
        ]
        copies = 1 + len(total) / count if total else 1
        room = Room(grid_file(config, "neopdf").parent, count + 1, copies)
        plans = [_plan(chosen, room) for chosen in schemes]
        _log.info("writing about %s", gigabytes(room.disk))
        for chosen, plan in zip(schemes, plans, strict=True):
            path = grid_file(config, chosen.kind, chosen.subject.hadron)
            entries = describe(fit, chosen.subject, settings, plan[0]) | of_subset
            _WRITERS[chosen.kind](path, entries, _members(chosen, plan, entries), chosen.compact)
            _log.info("%s: %d members, %s", path, len(plan), chosen.probe.summary())
            if total:
                _write_total(total, config, chosen, plan, entries)


def _hadrons(fit: Fit, settings: Export) -> list[str]:
    """The usual names of the hadrons to export. One that the fit cannot give is refused."""
    if settings.hadrons is None:
        return [name for name, of in fit.theory.distributions.items() if of.has_grids]
    try:
        asked = {of.name: of for of in map(fit.distribution, settings.hadrons)}
    except KperpError as error:
        raise KperpError(f"export.hadrons: {error}") from None
    for name, distribution in asked.items():
        if not distribution.has_grids:
            raise KperpError(f"export.hadrons: kperp writes no grids of {name!r}; leave it out")
    return list(asked)


def _write_total(
    total: Total, config: Config, chosen: Scheme, plan: Plan, of_replicas: dict[str, Any]
) -> None:
    """The total band's twin of the set that has these knots and the entries `of_replicas`."""
    hadron, repeats = chosen.subject.hadron, len(total) // len(chosen.subject)
    entries = of_replicas | {
        "SetDesc": f"{of_replicas['SetDesc']} (total band)",
        "SetName": set_name(config.export, hadron, total=True),
        "NumMembers": len(total) + 1,
        "KperpBand": _TOTAL_BAND,
        "KperpVariations": list(total.contrasts.index),
        **{key: of_replicas[key] * repeats for key in ("KperpReplicas", "KperpPdfMembers")},
    }
    moved = TotalMembers(total, chosen, plan)

    def members() -> Iterator[Member]:
        yield from moved.members(grid_file(config, "neopdf").parent)
        entries["KperpShiftShareOverBound"] = float(f"{moved.share_over_bound:.3g}")

    path = grid_file(config, chosen.kind, hadron, total=True)
    _WRITERS[chosen.kind](path, entries, members(), chosen.compact)
    _log.info("%s: %d members", path, len(total) + 1)
    if moved.share_over_bound > chosen.shift_bound.share:
        _log.warning(
            f"Warning: between the knots of {path.name}, the budget's shifts miss by more than "
            f"{chosen.shift_bound.in_words('total band')} at {moved.share_over_bound:.1%} of the "
            "supported points; raise export.density"
        )


def _plan(chosen: Scheme, room: Room) -> Plan:
    """The knots of each member, with room reserved for them."""
    plan = {}
    for member, blocks in _counted(chosen.knots(), chosen, "choosing knots"):
        room.reserve(chosen.subject, chosen.kind, blocks, chosen.compact)
        plan[member] = blocks
    return plan


def _members(chosen: Scheme, plan: Plan, entries: dict[str, Any]) -> Iterator[Member]:
    """The members. After the last, their accuracy joins `entries`, which writers write last."""
    yield from _counted(chosen.members(plan), chosen, "writing members")
    entries |= chosen.probe.entries()
    if misses := chosen.probe.misses():
        _log.warning(
            f"Warning: between the knots of the {chosen.kind} grid of the {chosen.subject.hadron}, "
            f"{misses}; raise export.density, or export.refinement if it is set"
        )


def _counted(members: Iterable[_Item], chosen: Scheme, task: str) -> Iterator[_Item]:
    """Pass on an item for each member of a set, and now and then tell the time that is left."""
    progress = Progress(len(chosen.subject) + 1)
    for member in members:
        yield member
        line = progress.advance()
        # The first member of a batch takes the time of all, which would mislead the estimate.
        if progress.done % chosen.batch == 0 and progress.is_due():
            _log.info("%s, %s: %s, %s", chosen.subject.hadron, chosen.kind, task, line)
