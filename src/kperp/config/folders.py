"""Results get published, so their settings name files but not where on a machine those lay."""

from pathlib import PurePath
from typing import Any

_PATH_KEYS = (
    *("file", "pdf", "second_pdf", "comparison", "generator"),
    *("pion", "ratio", "baseline", "kaon", "charged"),
)


def without_folders(settings: Any, key: str = "") -> Any:
    """With each absolute path cut down to `.../name`."""
    if isinstance(settings, dict):
        return {own: without_folders(value, own) for own, value in settings.items()}
    if isinstance(settings, list):
        return [without_folders(value, key) for value in settings]
    is_absolute = key in _PATH_KEYS and PurePath(str(settings)).is_absolute()
    return f".../{PurePath(settings).name}" if is_absolute else settings


def with_folders(stored: dict[str, Any], *whole: dict[str, Any]) -> dict[str, Any]:
    """Each key of `stored` as the first of `whole` that agrees with it has it, if any does."""
    restored = dict(stored)
    for settings in reversed(whole):
        public = without_folders(settings)
        restored |= {key: settings[key] for key in stored if public.get(key, ...) == stored[key]}
    return restored
