"""Reading the config, with errors that name the key."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from kperp.config.run import STORED, Config, flattened, merged
from kperp.errors import KperpError
from kperp.io.text import excerpt, read_yaml

DEFAULT_FILE = Path("config.yaml")


def load_config(path: Path | None = None, changes: dict[str, Any] | None = None) -> Config:
    """`config.yaml` if there is one, then `path`, then `changes`: each over the last."""
    settings: dict[str, Any] = {}
    for file in filter(None, (DEFAULT_FILE if DEFAULT_FILE.exists() else None, path)):
        given = read_yaml(file)
        if not isinstance(given, dict | None):
            raise KperpError(f"{file}: expected lines of `key: value`, found {excerpt(given)}")
        settings = merged(settings, given or {})
    return validated(merged(settings, changes or {}))


def validated(settings: dict[str, Any], context: str = "bad configuration") -> Config:
    """The config that `settings` give over their preset; `context` opens the error message."""
    return _validated(settings, context, None)


def stored_config(settings: dict[str, Any], keys: Iterable[str], source: Path) -> Config:
    """The config of a stored result, in which no default of today's may stand in for `keys`."""
    config = _validated(settings, f"{source} has a bad configuration", STORED)
    if lacking := flattened(config.dump(*keys)).keys() - flattened(settings).keys():
        raise KperpError(f"{source} does not say which {min(lacking)} it was made with")
    return config


def _validated(settings: dict[str, Any], context: str, mode: str | None) -> Config:
    try:
        return Config.model_validate(settings, context=mode)
    except ValidationError as error:
        problems = error.errors()
        # A list whose entries are all wrong is also reported as too short.
        causes = [problem for problem in problems if problem["type"] != "too_short"] or problems
        raise KperpError(f"{context}:\n" + "\n".join(map(_describe, causes))) from None


def _describe(problem: Any) -> str:
    location = [str(part) for part in problem["loc"] if "[" not in str(part)]
    key = ".".join(part for part in location if not part.startswith("constrained-"))
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(location[-1].lower(), _keys_beside(location), n=1)
        return f"  {key}: unknown key" + (f"; did you mean {close[0]}?" if close else "")
    message = problem["msg"].removeprefix("Value error, ")
    if not key:
        return f"  {message}"
    given = "" if isinstance(problem["input"], dict) else f" (got {excerpt(problem['input'])})"
    return f"  {key}: {message}{given}"


def _keys_beside(location: list[str]) -> list[str]:
    section: type[BaseModel] = Config
    for part in location[:-1]:
        if field := section.model_fields.get(part):
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    section = kind
    return list(section.model_fields)
