"""The groups of experiments, which the budget leaves out in turn and the figures show together."""

from collections.abc import Iterable

from kperp.config.datasets import GROUP_OF

# The budget also leaves out the points of E772 below this mass in GeV, as a group of this name.
LOW_E772, LOW_E772_BELOW = "E772_below_9", 9.0


def groups(names: Iterable[str]) -> dict[str, list[str]]:
    """The data sets of each group of experiments; a user's own set is a group by itself.

    Groups name files, so one that would take another's name gets the suffix `_own`.
    """
    names = list(names)
    taken = {GROUP_OF[name].casefold() for name in names if name in GROUP_OF}
    taken.add(LOW_E772.casefold())
    members: dict[str, list[str]] = {}
    for name in names:
        group = GROUP_OF.get(name, name)
        while name not in GROUP_OF and group.casefold() in taken:
            group += "_own"
        taken.add(group.casefold())
        members.setdefault(group, []).append(name)
    return members
