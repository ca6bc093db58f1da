"""A replica's three files, each stamped with a hash of all that made it."""

from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io import store
from kperp.io.files import hash_values
from kperp.io.provenance import provenance
from kperp.run.layout import replica_file
from kperp.run.steps import DATA_KEYS, METHOD_VERSION
from kperp.theory.inputs import Inputs

_DRAWN = ("seed", "fluctuate", "sampling", "pseudo", "stage1")
_KEYS = {"stage1": _DRAWN, "grid": (*_DRAWN, "grid"), "stage2": (*_DRAWN, "stage2")}


class Condition(StrEnum):
    DONE = "done"
    SET_ASIDE = "set aside"
    MISSING = "missing"
    STALE = "stale"
    CORRUPT = "corrupt"


class Stored(NamedTuple):
    condition: Condition
    detail: str  # why the replica was set aside, or what is wrong with the file
    values: dict[str, Any]

    @property
    def usable(self) -> bool:
        return self.condition in (Condition.DONE, Condition.SET_ASIDE)


class ReplicaFiles:
    def __init__(self, config: Config, inputs: Inputs) -> None:
        self._config = config
        self.hashes = dict(inputs.hashes)
        generator = config.pseudo and config.pseudo.generator
        if generator:
            with store.opened(Path(generator)) as file:
                self.hashes["generator"] = file.attrs["stamp"]
        self.stamps = {}
        for stage, keys in _KEYS.items():
            used = config.dump(*keys)
            if generator:
                # Its content counts, not its place: results may be moved.
                del used["pseudo"]["generator"]
            self.stamps[stage] = hash_values(METHOD_VERSION, self.hashes, used)

    def write(self, stage: str, number: int, values: dict[str, Any], set_aside: str = "") -> None:
        described = provenance(self._config.dump(*DATA_KEYS, *_KEYS[stage]), self.hashes)
        own = {"replica": number, "stamp": self.stamps[stage], "set_aside": set_aside}
        with store.creating(replica_file(self._config, stage, number), described | own) as file:
            store.put(file, values)

    def state(self, stage: str, number: int) -> Stored:
        path = replica_file(self._config, stage, number)
        try:
            with store.opened(path) as file:
                if (file.attrs["stamp"], file.attrs["replica"]) != (self.stamps[stage], number):
                    return Stored(Condition.STALE, f"{path} was made with other settings", {})
                reason, values = file.attrs["set_aside"], store.get(file)
        except store.DamagedFile as error:
            return Stored(Condition.CORRUPT if path.exists() else Condition.MISSING, str(error), {})
        return Stored(Condition.SET_ASIDE if reason else Condition.DONE, reason, values)

    def read(self, stage: str, number: int) -> Stored:
        stored = self.state(stage, number)
        if not stored.usable:
            raise KperpError(f"{stored.detail}; `kperp status` shows how to mend the run")
        return stored
