"""The config of a Snakemake run, read again from what the user typed.

Snakemake's own reading turns 1.10 into 1.1, 010 into 8 and null into a word, each by some route.
"""

import base64
import io
import json
import sys
import zlib
from contextlib import redirect_stderr, redirect_stdout
from functools import reduce
from pathlib import Path
from typing import Any

from kperp.config.loading import assigned, load_config, read_settings, validated
from kperp.config.run import Config, merged
from kperp.config.spelling import refuse_lost_spelling

_FOR_JOBS = "kperp_settings="
_TEMPLATE = "__use_yte__"


def workflow_config(given: Any) -> Config:
    """The config that Snakemake's `config_settings` ask for. Cluster jobs then get it whole.

    They would otherwise read files that may have changed, and words that a shell has mangled.
    """
    words = list(given.config_args or ())
    if words and words[0].startswith(_FOR_JOBS):
        return validated(json.loads(zlib.decompress(base64.b64decode(words[0][len(_FOR_JOBS) :]))))
    changes = _from_profile(words) or assigned(words, "--config")
    config = load_config(changes=_over_files(given, changes))
    packed = base64.b64encode(zlib.compress(json.dumps(config.dump()).encode()))
    given.config_args, given.configfiles = [_FOR_JOBS + packed.decode()], []
    return config


def _over_files(given: Any, changes: dict[str, Any]) -> dict[str, Any]:
    layers = [read_settings(file) if file.is_file() else None for file in given.configfiles]
    readable = [layer for layer in layers if layer is not None and _TEMPLATE not in layer]
    if len(readable) == len(layers):
        return reduce(merged, [*readable, changes], {})
    # Snakemake has emptied a pipe or run a template, so its reading is all that there is.
    settings = merged(given.overwrite_config, changes)
    refuse_lost_spelling(settings, "--configfile")
    return settings


def _from_profile(words: list[str]) -> dict[str, Any]:
    """The `config:` section of a profile, if that is where `words` came from."""
    if all(any(typed.endswith(word) for typed in sys.argv) for word in words):
        return {}
    from snakemake.cli import parse_args

    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            parser, arguments = parse_args(sys.argv[1:])
    except SystemExit:  # the command line is another program's, which uses Snakemake's API
        return {}
    if arguments.config == words:
        for source, keys in parser.get_source_to_settings_dict().items():
            kind, _, file = source.partition("|")
            if kind == "config_file" and "config" in keys:
                profile = read_settings(Path(file))
                plain = isinstance(profile["config"], dict) and _TEMPLATE not in profile
                return profile["config"] if plain else {}
    return {}
