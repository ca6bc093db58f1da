"""The Processes, Distributions and Method that some settings choose.

This is the one place that knows the built-in ones. To register a new one, import it here.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import kperp.theory.convolution.process
import kperp.theory.drell_yan.process
import kperp.theory.fragmentation.distribution
import kperp.theory.nucleus.distribution
import kperp.theory.pion.distribution
import kperp.theory.proton.evolved
import kperp.theory.proton.factorised
import kperp.theory.ratio.process
import kperp.theory.sidis.process  # noqa: F401 - defining a class registers it
from kperp.config.physics import TheorySettings
from kperp.config.run import Config
from kperp.data.table import Table
from kperp.errors import KperpError
from kperp.features import Features, Part, meets
from kperp.io.plugins import imported, names_a_class
from kperp.methods.direct import DIRECT
from kperp.methods.method import Method
from kperp.methods.two_stage import TWO_STAGE
from kperp.models.film import FilmNetwork
from kperp.theory.convolution.absent import AbsentProcess
from kperp.theory.distribution import DISTRIBUTIONS, PROTON, Distribution
from kperp.theory.process import PROCESSES, Process

# The first whose requirements are met is used.
METHODS = (TWO_STAGE, DIRECT)


@dataclass(frozen=True, eq=False)
class Setup:
    """All that follows from the `theory` settings, before any table is read."""

    settings: TheorySettings
    _distributions: dict[str, Distribution] = field(default_factory=dict, repr=False)

    @cached_property
    def processes(self) -> dict[str, Process]:
        """Those that suit the settings, by name, with the one that was defined last first."""
        kinds = [kind for kind in reversed(PROCESSES.values()) if kind.suits(self.settings)]
        if not self.has_implementation:
            kinds.insert(0, AbsentProcess)
        return {kind.name: kind(self.settings) for kind in kinds}

    @property
    def has_implementation(self) -> bool:
        """Whether the class that `theory.implementation` names, if any, has been defined."""
        wanted = self.settings.implementation
        return wanted is None or any(kind.answers_to(wanted) for kind in PROCESSES.values())

    @cached_property
    def method(self) -> Method:
        """The first Method that can train on every Process."""
        return next(
            method
            for method in METHODS
            if all(meets(process.provides, method.requires) for process in self.processes.values())
        )

    @property
    def proton(self) -> Distribution:
        """The proton's Distribution, which every fit has."""
        return self.distribution(PROTON)

    def distribution(self, hadron: str) -> Distribution:
        """The Distribution of this hadron."""
        if hadron not in self._distributions:
            offers = (kind.named(hadron, self.settings) for kind in reversed(DISTRIBUTIONS))
            if (distribution := next(filter(None, offers), None)) is None:
                raise KperpError(
                    f"this theory has no TMDs for the hadron {hadron!r}. Every fit has 'proton'; "
                    "`preset: hadrons` also has 'pi-', 'pi+', and targets such as 'D', 'Pb', 'NH3'"
                )
            self._distributions[hadron] = distribution
        return self._distributions[hadron]

    def process(self, name: str) -> Process:
        """The Process that stored points name."""
        if name not in self.processes and not self.has_implementation:
            return self.processes[AbsentProcess.name]
        if name not in self.processes:
            raise KperpError(
                f"these results have points of the process {name!r}, which this kperp does not "
                "know; import the module that defines it first"
            )
        return self.processes[name]

    def describing(self, table: Table) -> Process:
        """The Process of a table's rows."""
        for process in self.processes.values():
            if process.describes(table):
                return process
        raise table.rows[0].refusal(
            "the theory of this fit does not describe such data; they need one with evolution, "
            "such as that of `preset: global`"
        )


@lru_cache(maxsize=64)
def _setup(settings: TheorySettings, *registered: type) -> Setup:
    return Setup(settings)


def setup(settings: TheorySettings) -> Setup:
    """The Setup of these settings, with the classes that have been defined so far."""
    return _setup(settings, *PROCESSES.values(), *DISTRIBUTIONS)


def import_implementation(config: Config) -> None:
    """Import the class that `theory.implementation` names as "module:Class", if it does.

    Call this only for settings that the user gave, and never for those of a stored result.
    """
    if (name := config.theory.implementation) and names_a_class(name):
        imported(name, "theory.implementation")
        if not setup(config.theory).has_implementation:
            raise KperpError(
                f"theory.implementation: {name} is no Process or Theory with a name; "
                'define it as `class Mine(Process, name="mine")`'
            )


def provided(config: Config) -> Features:
    """What every fit with this config has, whatever its tables hold."""
    chosen = setup(config.theory)
    parts: list[Part] = [chosen.method, chosen.proton]
    parts += chosen.proton.models(config.stage2).values()
    common = frozenset.intersection(*(process.provides for process in chosen.processes.values()))
    return common.union(*(part.provides for part in parts))


def idle_keys(config: Config) -> list[str]:
    """The config keys that belong to a Method, Model, Distribution or Process that is not used."""
    chosen = setup(config.theory)
    owned = set(FilmNetwork.keys).union(
        *(method.keys for method in METHODS),
        *(process.keys for process in PROCESSES.values()),
        *(distribution.keys for distribution in DISTRIBUTIONS),
    )
    used: list[Part] = [chosen.method, chosen.proton, *chosen.processes.values()]
    used += chosen.proton.models(config.stage2).values()
    return sorted(owned.difference(*(part.keys for part in used)))
