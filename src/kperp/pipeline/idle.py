"""Warnings about settings that a user has changed, but that do nothing in this fit."""

from typing import Any

from kperp.config.run import Config, flattened
from kperp.studies.registry import idle_study_keys
from kperp.theory.setup import idle_keys


def idle_settings(config: Config) -> list[str]:
    """A warning for each idle key or section in which `config` differs from its preset."""
    defaults, given = _defaults(config), flattened(config.dump())
    changed = [key for key in given | defaults if given.get(key) != defaults.get(key)]
    causes = {
        "neither its method, its Models nor its theory reads that": idle_keys(config),
        "none of the studies that it can run reads that": idle_study_keys(config),
    }
    warnings = []
    for cause, sections in causes.items():
        for section in sections:
            if keys := [key for key in changed if f"{key}.".startswith(f"{section}.")]:
                warnings.append(f"Setting {', '.join(keys)} has no effect on this fit: {cause}.")
    return warnings


def _defaults(config: Config) -> dict[str, Any]:
    """The preset's values by their dotted keys. Those outside `theory` depend on that section."""
    with_its_theory = Config.model_validate(config.dump("preset", "theory")).dump()
    return flattened(with_its_theory | Config(preset=config.preset).dump("theory"))
