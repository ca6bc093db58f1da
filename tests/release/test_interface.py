"""What a release named stays: calls, commands, flags, config keys and targets."""

import inspect
import re
from pkgutil import resolve_name

import click
import pytest
import yaml
from support import RELEASE, ROOT, snakemake

from kperp.cli import main
from kperp.config.run import Config

INTERFACES = [
    yaml.safe_load(path.read_text()) for path in sorted(RELEASE.parent.glob("*/interface.yaml"))
]


def entries(section):
    """The distinct (name, words) that any release lists in a section."""
    return sorted({entry for interface in INTERFACES for entry in interface[section].items()})


def words_of(section):
    return {word for interface in INTERFACES for word in interface.get(section, "").split()}


@pytest.mark.parametrize(("name", "arguments"), entries("calls"))
def test_calls_take_their_arguments_and_need_no_more(name, arguments):
    found = inspect.signature(resolve_name(name)).parameters
    names, pinned = [own for own in found if own != "self"], arguments.split()
    if inspect.isclass(resolve_name(name)) and hasattr(resolve_name(name), "model_fields"):
        names.sort(key=lambda own: pinned.index(own) if own in pinned else len(pinned))
    assert names[: len(pinned)] == pinned
    assert all(found[own].default is not inspect.Parameter.empty for own in names[len(pinned) :])


@pytest.mark.parametrize("name", sorted({name for pins in INTERFACES for name in pins["names"]}))
def test_names_import(name):
    assert resolve_name(name)


@pytest.mark.parametrize(("name", "words"), entries("commands"))
def test_commands_take_their_flags_and_need_no_more(name, words):
    parameters, pinned = main.commands[name].params, words.split()
    arguments = [own.name.upper() for own in parameters if isinstance(own, click.Argument)]
    old = [word for word in pinned if word.isupper()]
    assert arguments[: len(old)] == old
    assert {flag for own in parameters for flag in own.opts} >= set(pinned) - set(old)
    assert {own.name.upper() for own in parameters if own.required} <= set(old)


@pytest.mark.parametrize("preset", ["paper", "global"])
def test_config_keys_stay(preset):
    evolved = preset == "global"
    truth = {"kernel": 0.1, "flavour_split": 0.1, "dip": 1} if evolved else {}
    settings = Config(preset=preset, pseudo={"truth": truth}).dump()
    for key in words_of("keys") | (words_of("evolved_keys") if evolved else set()):
        section = settings
        for part in key.split("."):
            assert part in section, key
            section = section[part]
    assert settings["datasets"][0].keys() >= words_of("dataset_keys")


def test_targets_stay(tmp_path):
    assert set(snakemake(tmp_path, "--list-target-rules").split()) >= words_of("targets")
    rules = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
    assert set(rules) >= words_of("make")
