"""JSON with the limits of YAML, and unique keys."""

import json
from collections import Counter
from typing import Any

from kperp.errors import KperpError
from kperp.io.strict_yaml import MAX_CHARACTERS, MAX_DEPTH, MAX_NODES
from kperp.io.text import excerpt


def parse_json(text: str, name: str) -> Any:
    """The document of `text`."""
    if len(text) > MAX_CHARACTERS:
        raise KperpError(f"{name} is larger than the JSON limit of {MAX_CHARACTERS // 2**20} MiB")
    too_deep = KperpError(f"{name}: nested deeper than the limit of {MAX_DEPTH} levels")
    try:
        document = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise KperpError(f"{name}:{error.lineno}: invalid JSON: {error.msg}") from error
    except ValueError as error:
        raise KperpError(f"{name}: invalid JSON: {error}") from error
    except RecursionError as error:
        raise too_deep from error
    level, count = [document], 0
    for _ in range(MAX_DEPTH + 1):
        if (count := count + len(level)) > MAX_NODES:
            raise KperpError(f"{name}: more than the limit of {MAX_NODES:,} values")
        parents = [node for node in level if isinstance(node, dict | list)]
        if not parents:
            return document
        level = [child for p in parents for child in (p.values() if isinstance(p, dict) else p)]
    raise too_deep


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {excerpt(key)} is given twice")
    return found
