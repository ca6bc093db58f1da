"""A replica's three files, each stamped with a hash of all that made it."""

from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.inputs import Inputs
from kperp.io import store
from kperp.io.files import hash_values
from kperp.io.provenance import provenance
from kperp.run.layout import replica_file
from kperp.run.stamps import METHOD_VERSION, STAGE2_VERSION, Stale, code_hashes, header, verify
from kperp.run.steps import STAGES, all_keys


class Condition(StrEnum):
    """From the best to the worst."""

    DONE = "done"
    SET_ASIDE = "set aside"
    MISSING = "missing"
    STALE = "stale"
    CORRUPT = "corrupt"


class Stored(NamedTuple):
    """One replica file as it was found."""

    condition: Condition
    detail: str  # why the replica was set aside, or what is wrong with the file
    values: dict[str, Any]

    @property
    def usable(self) -> bool:
        """Whether it needs no training, which holds too if it was set aside."""
        return self.condition in (Condition.DONE, Condition.SET_ASIDE)


class ReplicaFiles:
    """Their input is the fitted part of `inputs`, so that other points retrain nothing."""

    def __init__(self, config: Config, inputs: Inputs) -> None:
        self._config = config
        self.hashes = dict(inputs.hashes)
        code = code_hashes(config)
        # A user's theory bears on every stage, and a user's Model only on the last.
        of_model = {"model": code.pop("model")} if "model" in code else {}
        self.hashes |= code
        generator = config.pseudo and config.pseudo.generator
        if generator:
            self.hashes["generator"] = header(Path(generator))["stamp"]
        self.stages = inputs.theory.setup.method.stages
        self.stamps = {}
        for stage, keys in STAGES.items():
            used = config.dump(*keys)
            if generator:
                # Its content counts, not its place: results may be moved.
                del used["pseudo"]["generator"]
            versions = (METHOD_VERSION, STAGE2_VERSION) if stage == "stage2" else METHOD_VERSION
            self.stamps[stage] = hash_values(
                versions, self.hashes | (of_model if stage == "stage2" else {}), used
            )

    def write(self, stage: str, number: int, values: dict[str, Any], set_aside: str = "") -> None:
        """Store one stage with its stamp; `set_aside` is the reason, if it failed."""
        described = provenance(self._config.dump(*all_keys("prepare"), *STAGES[stage]), self.hashes)
        identity = {"replica": number, "stamp": self.stamps[stage], "set_aside": set_aside}
        with store.creating(
            replica_file(self._config, stage, number), described | identity
        ) as file:
            store.put(file, values)

    def state(self, stage: str, number: int) -> Stored:
        """The file's condition and values. A bad file raises nothing."""
        path = replica_file(self._config, stage, number)
        try:
            attributes = verify(path, self.stamps[stage], self._config)
            if attributes["replica"] != number:
                raise Stale(f"{path} holds replica {attributes['replica']}")
            with store.opened(path) as file:
                reason, values = attributes["set_aside"], store.get(file)
        except Stale as error:
            return Stored(Condition.STALE, str(error), {})
        except store.DamagedFile as error:
            return Stored(Condition.CORRUPT if path.exists() else Condition.MISSING, str(error), {})
        return Stored(Condition.SET_ASIDE if reason else Condition.DONE, reason, values)

    def read(self, stage: str, number: int) -> Stored:
        """As `state`, but a missing, stale or corrupt file is an error."""
        stored = self.state(stage, number)
        if not stored.usable:
            raise KperpError(f"{stored.detail}; `kperp status` shows how to mend the run")
        return stored
