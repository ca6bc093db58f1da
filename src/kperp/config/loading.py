"""The one reader of settings, from files and command lines, with errors that name the key."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from kperp.config.run import STORED, Config, flattened, merged
from kperp.config.spelling import expanded, interpreted, is_text, kinds_at
from kperp.errors import KperpError
from kperp.io.strict_yaml import MAX_DEPTH, parse
from kperp.io.text import excerpt, read_yaml

DEFAULT_FILE = Path("config.yaml")


def load_config(path: Path | None = None, changes: dict[str, Any] | None = None) -> Config:
    """`config.yaml` if there is one, then `path`, then `changes`: each over the last."""
    settings: dict[str, Any] = {}
    for file in filter(None, (DEFAULT_FILE if DEFAULT_FILE.exists() else None, path)):
        settings = merged(settings, read_settings(file))
    return validated(expanded(merged(settings, changes or {})))


def read_settings(file: Path) -> dict[str, Any]:
    """The settings of a file, still as they were spelled."""
    given = read_yaml(file, spelled=True)
    if not isinstance(given, dict | None):
        raise KperpError(f"{file}: expected lines of `key: value`, found {excerpt(given)}")
    return given or {}


def assigned(assignments: Iterable[str], flag: str) -> dict[str, Any]:
    """The settings that the KEY=VALUE words of a command line give, still as they were spelled."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise KperpError(f"{flag} {excerpt(assignment)}: write KEY=VALUE")
        parts = key.strip().split(".")
        if len(parts) > MAX_DEPTH:
            raise KperpError(f"{flag} {excerpt(key)}: a key has at most {MAX_DEPTH} parts")
        value = _assigned_value(text.strip(), is_text(kinds_at(parts)), f"{flag} {key}")
        for part in reversed(parts):
            value = {part: value}
        changes = merged(changes, value)
    return changes


def _assigned_value(text: str, wants_text: bool, source: str) -> Any:
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    if wants_text and not quoted and text.lower() not in ("", "~", "null", "none"):
        return text  # the shell has delimited it, so that # and : are ordinary here
    # Snakemake has always taken a list or a section in quotes too.
    documents = parse(text[1:-1] if quoted and not wants_text else text, source, spelled=True)
    if len(documents) > 1:
        raise KperpError(f"{source}: give one value")
    return documents[0] if documents else None


def validated(settings: dict[str, Any], context: str = "bad configuration") -> Config:
    """The config that `settings` give over their preset; `context` opens the error message."""
    return _validated(interpreted(settings), context, None)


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
    return [key for kind in kinds_at(location[:-1]) for key in getattr(kind, "model_fields", ())]
