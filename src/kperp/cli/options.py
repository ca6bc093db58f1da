"""How commands get their config."""

import functools
import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from kperp.config.loading import assigned, load_config, validated
from kperp.config.run import merged
from kperp.config.spelling import expanded
from kperp.errors import KperpError

Command = Callable[..., None]


def configured(command: Command) -> Command:
    """Give a command the config options, and pass it the validated `config`."""

    @click.option("--configfile", type=click.Path(path_type=Path), help="Laid over config.yaml.")
    @click.option(
        "--set", "-s", "assignments", multiple=True, metavar="KEY=VALUE", help="Change a key."
    )
    @click.option("--settings", metavar="JSON", help="The config itself, in place of a file.")
    @functools.wraps(command)
    def with_config(
        configfile: Path | None, assignments: tuple[str, ...], settings: str | None, **options: Any
    ) -> None:
        logging.basicConfig(format="%(message)s")
        logging.getLogger("kperp").setLevel(logging.INFO)
        changes = assigned(assignments, "--set")
        if settings is None:
            config = load_config(configfile, changes)
        else:
            try:
                config = validated(merged(json.loads(settings), expanded(changes)))
            except (json.JSONDecodeError, TypeError) as error:
                raise KperpError(f"--settings is not a JSON object: {error}") from None
        # Here, so that `kperp --help` does not wait for the theory to be imported.
        from kperp.theory.setup import import_implementation

        import_implementation(config)
        command(config=config, **options)

    return with_config


def step(command: Command) -> Command:
    """As `configured`, once the settings have passed the checks of `kperp check`."""

    @functools.wraps(command)
    def checked(config: Any, **options: Any) -> None:
        from kperp.pipeline.checks import check_prepared

        check_prepared(config)
        command(config=config, **options)

    return configured(checked)


threads_option = click.option("--threads", type=click.IntRange(1), default=1, show_default=True)
