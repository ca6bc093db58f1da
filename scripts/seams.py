"""Fail if code asks which theory it has, or uses a name that is kept only for users' programs.

`lint-imports` keeps the layers above `theory/` from importing a concrete Method, Process or
Distribution. This finds the ways to single one out that need no such import. It reads names, not
types, so it catches the usual spellings and not every possible one.

Usage: python -m scripts.seams [the folder of the package]
"""

import ast
import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

from kperp.config.run import PRESETS
from kperp.released.paths import MOVED
from kperp.theory.process import PROCESSES
from kperp.theory.setup import METHODS

ROOT = Path(__file__).parents[1]
# A migration must know what each theory of an earlier release stored.
_MAY_ASK = ("released", "analysis/migrations")
_RELEASED_ATTRIBUTES = {"evolved", "network_inputs", "has_kernels"}
# The settings that choose a theory or a Model, at the end of a chain of attributes or keys.
_CHOICE = re.compile(
    r"(theory|settings)\W+(get\W+)?(order|implementation)\W*$"
    r"|(stage2|settings)\W+(get\W+)?(prior|model)\W*$"
)
_PART = re.compile(r"(theory|process|method|distribution|proton)\w*$", re.IGNORECASE)
_NAMED = re.compile(r"preset|process|method", re.IGNORECASE)
_NAMES = {*PRESETS, *PROCESSES, *(method.name for method in METHODS)}


def layers_above_theory() -> list[str]:
    """The packages and modules that `pyproject.toml` lists above `theory`."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    return [name for layer in layers[: layers.index("theory")] for name in layer.split(" | ")]


def released_names(tree: ast.AST) -> Iterator[ast.expr | ast.stmt]:
    """The uses of an attribute or an import path that only `kperp.released` keeps alive."""
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(attr=name) if name in _RELEASED_ATTRIBUTES:
                yield node
            case ast.Import(names=names) if any(alias.name in MOVED for alias in names):
                yield node
            case ast.ImportFrom(module=module, names=names):
                if MOVED.keys() & {module, *(f"{module}.{alias.name}" for alias in names)}:
                    yield node


def questions(tree: ast.AST) -> Iterator[ast.expr]:
    """The expressions that tell one theory from another: by a setting, a class or a name."""
    for node in ast.walk(tree):
        match node:
            case ast.If(test=test) | ast.IfExp(test=test) | ast.While(test=test):
                yield from filter(_is_choice, [test])
            case ast.BoolOp(values=operands) | ast.comprehension(ifs=operands):
                yield from filter(_is_choice, operands)
            case ast.UnaryOp(operand=operand) | ast.Call(ast.Name("bool"), [operand]):
                yield from filter(_is_choice, [operand])
            case ast.Compare(left=left, comparators=right):
                if any(map(_is_choice, [left, *right])) or _compares_name(node):
                    yield node
            case ast.Match(subject=subject) if _is_choice(subject) or _compares_name(node):
                yield subject
            case ast.Call(ast.Name("isinstance" | "issubclass" | "type" | "hasattr"), [part, *_]):
                if _PART.search(ast.unparse(part)):
                    yield node


def _is_choice(node: ast.expr) -> bool:
    is_lookup = isinstance(node, ast.Attribute | ast.Subscript | ast.Call)
    return is_lookup and bool(_CHOICE.search(ast.unparse(node)))


def _compares_name(node: ast.Compare | ast.Match) -> bool:
    """Whether a preset, a Process or a Method is compared with the name of a built-in one."""
    constants = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
    return bool(constants & _NAMES and _NAMED.search(ast.unparse(node)))


def violations(package: Path) -> list[str]:
    """A line for each, with its file, its line number and its remedy."""
    above, lines = layers_above_theory(), []
    for path in sorted(package.rglob("*.py")):
        relative, tree = path.relative_to(package), ast.parse(path.read_text(encoding="utf-8"))
        faults: list[tuple[ast.expr | ast.stmt, str]] = []
        if relative.parts[0] != "released":
            faults += [(node, "is kept only for users' programs") for node in released_names(tree)]
        is_above = relative.parts[0].removesuffix(".py") in above
        if is_above and not any(map(relative.is_relative_to, _MAY_ASK)):
            remedy = "asks which theory this is; ask what it provides (kperp.features)"
            faults += [(node, remedy) for node in questions(tree)]
        lines += [f"{path}:{node.lineno}: `{ast.unparse(node)}` {why}" for node, why in faults]
    return lines


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "src" / "kperp"
    sys.exit("\n".join(violations(folder)) or None)
