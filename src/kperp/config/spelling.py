"""What a typed value means. The key decides: 010 is ten for `seed`, and stays 010 for `outdir`."""

import os
import re
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from kperp.config.run import LIST_CHANGES, Config
from kperp.errors import KperpError
from kperp.io.strict_yaml import Spelled
from kperp.io.text import excerpt

# The types that a key admits; each choice of a `Literal` stands for itself.
Kinds = tuple[Any, ...]

_PATHS_HELD_AS_TEXT = ("pdf", "pseudo.generator")
_VARIABLE = re.compile(r"\$(?:(\$)|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})", re.ASCII)


def kinds_at(parts: Iterable[str]) -> Kinds:
    """What the key of these parts admits; nothing, if the config does not say."""
    kinds: Kinds = (Config,)
    for part in parts:
        kinds = _within(kinds, part)
    return kinds


def is_text(kinds: Kinds) -> bool:
    """Whether a key holds a name, a path or prose."""
    return str in kinds or Path in kinds


def interpreted(settings: dict[str, Any]) -> dict[str, Any]:
    """Plain values, with names as they were typed and choices in their proper case."""
    return _mapped(settings, _meaning)


def expanded(settings: dict[str, Any]) -> dict[str, Any]:
    """With the environment's variables put into paths. Only for what a user wrote."""
    return _mapped(settings, _expanded)


def escaped(settings: dict[str, Any]) -> dict[str, Any]:
    """What `expanded` turns back into `settings`."""
    return _mapped(settings, lambda *own: own[0].replace("$", "$$") if _is_path(*own) else own[0])


def refuse_lost_spelling(settings: dict[str, Any], source: str) -> None:
    """Refuse the names that another parser has made into numbers."""

    def check(value: Any, kinds: Kinds, key: str) -> None:
        if is_text(kinds) and not isinstance(value, str | None):
            raise KperpError(
                f"{source}: Snakemake has read {key} as {value}, which may not be what you wrote; "
                f"put it in quotes, as in {key.rpartition('.')[2]}: '{value}'"
            )

    _mapped(settings, check)


def _mapped(
    value: Any, change: Callable[[Any, Kinds, str], Any], kinds: Kinds = (Config,), key: str = ""
) -> Any:
    if isinstance(value, dict):
        return {
            name: _mapped(own, change, _within(kinds, name), f"{key}.{name}" if key else name)
            for name, own in zip(map(str, value), value.values(), strict=True)
        }
    if isinstance(value, list):
        inner = _within(kinds, "0")
        return [_mapped(own, change, inner, f"{key}.{at}") for at, own in enumerate(value)]
    return change(value, kinds, key)


@cache
def _within(kinds: Kinds, name: str) -> Kinds:
    for kind in kinds:
        if field := getattr(kind, "model_fields", {}).get(name):
            return _alternatives(field.annotation)
        if get_origin(kind) is tuple and name in LIST_CHANGES:
            return kinds  # each holds a list like the one that it changes
        if get_origin(kind) in (dict, tuple):
            return _alternatives(get_args(kind)[1 if get_origin(kind) is dict else 0])
    return ()


def _alternatives(annotation: Any) -> Kinds:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _alternatives(arguments[0])
    if origin in (Union, UnionType):
        return tuple(kind for own in arguments for kind in _alternatives(own))
    return arguments if origin is Literal else (annotation,)


def _meaning(value: Any, kinds: Kinds, key: str) -> Any:
    if not isinstance(value, str):
        return value
    for choice in kinds:
        if isinstance(choice, str) and choice.lower() == value.lower():
            return choice
    if not isinstance(value, Spelled):
        return value
    # Python's null, which is also how Snakemake's API writes it.
    if value == "None" and NoneType in kinds:
        return None
    return str(value) if is_text(kinds) else value.value


def _is_path(value: Any, kinds: Kinds, key: str) -> bool:
    return isinstance(value, str) and (Path in kinds or key in _PATHS_HELD_AS_TEXT)


def _expanded(value: Any, kinds: Kinds, key: str) -> Any:
    if isinstance(value, str) and re.fullmatch(r"datasets(\.add)?\.\d+\.name", key):
        _check_file_name(value, key)  # its figure is named after it
    if not _is_path(value, kinds, key):
        return value

    def look_up(found: re.Match[str]) -> str:
        if text := found[1] or os.environ.get(found[2] or found[3]):
            return text
        raise KperpError(
            f"{key}: the environment variable {found[0]} is unset or empty; "
            "export it, or write $$ for a dollar sign"
        )

    path = _VARIABLE.sub(look_up, value) if "$" in value else value
    _check_file_name(path, key)
    if os.path.expanduser(path).startswith("~") and not os.path.lexists(path):  # noqa: PTH111
        raise KperpError(f"{key}: there is no home folder {excerpt(path.partition('/')[0])}")
    return path


def _check_file_name(path: str, key: str) -> None:
    if "\0" in path:
        raise KperpError(f"{key}: {excerpt(path)} holds a null character")
    try:
        os.fsencode(path)
    except UnicodeError:
        raise KperpError(
            f"{key}: {excerpt(path)} cannot name a file in this locale "
            f"({sys.getfilesystemencoding()}); choose another name, or export LC_ALL=C.UTF-8"
        ) from None
