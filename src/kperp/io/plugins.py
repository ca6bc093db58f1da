"""Users' own classes, which the config names as "module:Class".

The module is looked for in the working directory first, and then wherever Python looks. Finding
its file runs none of its code; only `imported` does.
"""

import importlib
import sys
from importlib.machinery import PathFinder
from pathlib import Path

from kperp.errors import KperpError
from kperp.io.files import hash_file

# The hash that each module's file had when it was imported.
_imported_from: dict[str, str] = {}


def names_a_class(value: str | None) -> bool:
    """Whether a setting has the form "module:Class"."""
    return value is not None and ":" in value


def source_file(name: str) -> Path | None:
    """The file of the module that "module:Class" names, or None if it cannot be found."""
    module = name.partition(":")[0]
    if file := getattr(sys.modules.get(module), "__file__", None):
        return Path(file)
    folders, origin = [str(Path.cwd()), *sys.path], None
    PathFinder.invalidate_caches()
    for part in module.split("."):
        if (specification := PathFinder.find_spec(part, folders)) is None:
            return None
        folders, origin = list(specification.submodule_search_locations or ()), specification.origin
    return Path(origin) if origin else None


def source_hash(name: str) -> str:
    """The hash of the module's file, by which results notice an edit; empty if there is none."""
    path = source_file(name)
    return hash_file(path) if path and path.is_file() else ""


def imported(name: str, key: str) -> type:
    """Import the class "module:Class" as its file is now. `key` is the setting that named it."""
    module_name, _, class_name = name.partition(":")
    digest = source_hash(name)
    if _imported_from.setdefault(module_name, digest) != digest:
        sys.modules.pop(module_name, None)
        _imported_from[module_name] = digest
    folder, wrote_bytecode = str(Path.cwd()), sys.dont_write_bytecode
    sys.path.insert(0, folder)
    # Python would take its cached bytecode for current after a quick edit of the same length.
    sys.dont_write_bytecode = True
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and not digest:
            raise KperpError(
                f"{key}: there is no module {module_name}; put "
                f"{module_name.replace('.', '/')}.py in the working directory, or on PYTHONPATH"
            ) from None
        raise KperpError(
            f"{key}: importing {module_name} failed: {type(error).__name__}: {error}"
        ) from error
    finally:
        sys.path.remove(folder)
        sys.dont_write_bytecode = wrote_bytecode
    classes = {title: value for title, value in vars(module).items() if isinstance(value, type)}
    if class_name not in classes:
        defined = [title for title, value in classes.items() if value.__module__ == module_name]
        raise KperpError(
            f"{key}: {module_name} has no class {class_name}; it defines "
            f"{', '.join(defined) or 'none'}"
        )
    return classes[class_name]
