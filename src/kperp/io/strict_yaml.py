"""Safe YAML with limits, unique keys and decimal numbers. Read files through `kperp.io.text`."""

import re
from typing import Any

import yaml

from kperp.errors import KperpError

MAX_CHARACTERS = 5 * 2**20
MAX_DEPTH = 50
MAX_NODES = 300_000

_TAG = "tag:yaml.org,2002:"
_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Base):
    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError, AttributeError) as error:  # such as `!!int abc`
            problem = f"not a valid {node.tag.removeprefix(_TAG)}"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from error


# YAML 1.1 reads 010 as 8, 1:30 as 90, 1e-3 as text and 2024-01-02 as a date.
_Loader.yaml_implicit_resolvers = {
    first: [r for r in found if r[0].removeprefix(_TAG) in ("bool", "null", "merge")]
    for first, found in _Base.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_TAG + "int", re.compile(r"[-+]?[0-9]+(_[0-9]{3})*$"), "-+0123456789")
_Loader.add_implicit_resolver(
    _TAG + "float",
    re.compile(r"([-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan)$"),
    "-+0123456789.",
)
_Loader.add_constructor(_TAG + "int", lambda loader, node: int(loader.construct_scalar(node)))


class Spelled(str):
    """An unquoted scalar as it was typed, and the `value` that YAML gives it."""

    value: Any


class _SpellingLoader(_Loader):
    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        value = super().construct_object(node, deep)
        if value is None or not isinstance(node, yaml.ScalarNode) or node.style:
            return value
        spelled = Spelled(node.value)
        spelled.value = value
        return spelled


def parse(text: str, name: str, ascii_only: bool = False, spelled: bool = False) -> list[Any]:
    """The documents of `text`. With `ascii_only`, other characters may be in comments only.

    With `spelled`, each unquoted scalar but null is a `Spelled`.
    """
    if len(text) > MAX_CHARACTERS:
        raise KperpError(f"{name} is larger than the YAML limit of {MAX_CHARACTERS // 2**20} MiB")
    try:
        _screen(text, name, ascii_only)
        return list(yaml.load_all(text, _SpellingLoader if spelled else _Loader))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        cause = " ".join(filter(None, (error.problem, error.context)))
        if error.context_mark and error.context_mark.line != line:
            cause += f" that starts on line {error.context_mark.line + 1}"
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            cause += "; indent with spaces, not tabs"
        raise KperpError(f"{name}:{line + 1}: invalid YAML: {cause}") from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise KperpError(f"{name}: invalid YAML: {error}") from error


class _Open:
    """A list or mapping whose end has not been read yet."""

    def __init__(self, event: Any, nodes: int) -> None:
        self.anchor, self.nodes_before = event.anchor, nodes
        self.is_mapping = isinstance(event, yaml.MappingStartEvent)
        self.keys: dict[str, int] = {}
        self.children = self.height = 0


def _screen(text: str, name: str, ascii_only: bool) -> None:
    """Enforce the limits on the event stream, before anything recurses or is built."""
    stack: list[_Open] = []
    anchors: dict[str, tuple[int, int]] = {}  # nodes and height, aliases expanded
    nodes = 0
    event: Any

    def refuse(cause: str) -> KperpError:
        return KperpError(f"{name}:{event.start_mark.line + 1}: {cause}")

    for event in yaml.parse(text, _Loader):
        height = 0
        if isinstance(event, yaml.CollectionEndEvent):
            closed = stack.pop()
            height = closed.height + 1
            anchors[closed.anchor] = (nodes - closed.nodes_before, height)
        elif isinstance(event, yaml.NodeEvent):
            scalar = event.value if isinstance(event, yaml.ScalarEvent) else None
            if stack:
                parent = stack[-1]
                if parent.is_mapping and parent.children % 2 == 0:
                    if scalar is None:
                        raise refuse("a key must be plain text")
                    if scalar in parent.keys:
                        first = parent.keys[scalar]
                        raise refuse(f"the key {scalar[:60]!r} is also on line {first}; keep one")
                    parent.keys[scalar] = event.start_mark.line + 1  # type: ignore[union-attr]
                parent.children += 1
            size = 1
            if isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise refuse(f"the alias *{event.anchor} is undefined or refers to itself")
                size, height = anchors[event.anchor]
            elif scalar is None:
                stack.append(_Open(event, nodes))
            elif ascii_only and not scalar.isascii():
                raise refuse(f"the code page of {scalar[:60]!r} is unknown; save the file as UTF-8")
            else:
                size += len(scalar) // 1000  # so that aliases of one long text count too
                anchors[event.anchor or ""] = (size, 0)
            nodes += size
        if stack:
            stack[-1].height = max(stack[-1].height, height)
        if len(stack) + height > MAX_DEPTH:
            raise refuse(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if nodes > MAX_NODES:
            raise refuse(f"more than the limit of {MAX_NODES:,} values, aliases expanded")
