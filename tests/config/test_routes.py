"""One setting gives one value, whichever way it arrives."""

import json
import os
import subprocess
import sys
from functools import reduce
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from snakemake.cli import parse_config
from snakemake.settings.types import ConfigSettings

from kperp.cli.options import configured
from kperp.config.loading import load_config, validated
from kperp.config.spelling import escaped
from kperp.errors import KperpError
from kperp.io.strict_yaml import MAX_CHARACTERS, MAX_DEPTH
from kperp.pipeline.settings import workflow_config


@pytest.fixture(autouse=True)
def _surroundings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SCRATCH", "/big disk")
    monkeypatch.setenv("EMPTY", "")
    monkeypatch.setattr(sys, "argv", ["snakemake"])


def given_to_snakemake(*words, files=()):
    sys.argv += words
    return ConfigSettings(parse_config(words), list(map(Path, files)), list(words))


def kperp_config(*arguments):
    found = []
    command = click.command()(configured(lambda config: found.append(config)))
    CliRunner().invoke(command, arguments, catch_exceptions=False)
    return found[0]


def as_line(key, text, separator=": "):
    first, *inner = key.split(".")
    return first + separator + "".join(f"{{{part}: " for part in inner) + text + "}" * len(inner)


def written(name, text):
    Path(name).write_text(text)
    return name


ROUTES = {
    "config.yaml": lambda *own: written("config.yaml", as_line(*own)) and load_config(),
    "kperp --configfile": lambda *own: kperp_config("--configfile", written("c", as_line(*own))),
    "kperp -s": lambda key, text: kperp_config("-s", f"{key}={text}"),
    "--config": lambda *own: workflow_config(given_to_snakemake(as_line(*own, "="))),
    "--configfile": lambda *own: workflow_config(
        given_to_snakemake(files=[written("c", as_line(*own))])
    ),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("cuts.veto", "null", None),
        ("cuts.veto", "~", None),
        ("stack", "null", None),
        ("stack", "None", None),
        ("cluster.account", "null", None),
        ("cluster.account", "'null'", "null"),
        ("cluster.account", "00123", "00123"),
        ("cluster.gpu_qos", "no", "no"),
        ("cluster.gpu_type", "1e3", "1e3"),
        ("export.reference", "2109.02650", "2109.02650"),
        ("export.name", "2024-01-02", "2024-01-02"),
        ("export.description", "costs $SCRATCH", "costs $SCRATCH"),
        ("outdir", "1.10", "1.10"),
        ("outdir", "True", "True"),
        ("outdir", "12:30", "12:30"),
        ("outdir", "null", "results/paper"),
        ("outdir", "$SCRATCH/fit", "/big disk/fit"),
        ("outdir", "'${SCRATCH}_2/$$HOME/$5'", "/big disk_2/$HOME/$5"),
        ("pdf", "$SCRATCH/Toy", "/big disk/Toy"),
        ("seed", "010", 10),
        ("seed", "'010'", 10),
        ("replicas", "1e3", 1000),
        ("fluctuate", "no", False),
        ("preset", "NLO", "nlo"),
        ("device", "CPU", "cpu"),
        ("theory.hard_factor", "Nlo", "nlo"),
        ("stage2.learning_rate", "1e-4", 1e-4),
        ("scan.variants", "{064: {learning_rate: 1e-3}}", {"064": {"learning_rate": 1e-3}}),
        ("export.formats", "[NeoPDF]", ["neopdf"]),
    ],
)
def test_every_route_gives_the_same_value(route, key, text, value):
    assert reduce(dict.get, key.split("."), ROUTES[route](key, text).dump()) == value


@pytest.mark.parametrize("route", ROUTES)
def test_an_entry_of_a_list_is_read_like_any_key(route):
    entry = ROUTES[route]("datasets", "[{name: 1.10, file: $SCRATCH/a.csv, units: FB}]").datasets[0]
    assert (entry.name, entry.file, entry.units) == ("1.10", Path("/big disk/a.csv"), "fb")


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("outdir", "$NOT_SET_HERE/fit", r"outdir: .* \$NOT_SET_HERE is unset"),
        ("outdir", "$EMPTY/fit", r"\$EMPTY is unset or empty"),
        ("outdir", "~nobody-here/fit", "no home folder '~nobody-here'"),
        ("seed", "0x10", "seed: .*integer"),
        ("seed", "1:30", "seed: .*integer"),
        ("cuts", "{veto: null, veto: [1, 2]}", "'veto' is also on line"),
    ],
)
def test_every_route_refuses_alike(route, key, text, message):
    with pytest.raises(KperpError, match=message):
        ROUTES[route](key, text)


@pytest.mark.parametrize("text", ["run #2", "fit: new", "[old] fit", "it's", "*a", "5'"])
def test_a_name_on_a_command_line_is_taken_whole(text):
    assert {ROUTES[route]("outdir", text).outdir for route in ("--config", "kperp -s")} == {
        Path(text)
    }


def test_layers_merge_in_order():
    written("config.yaml", "seed: 1\nreplicas: 1\nstack: 1\ncuts: {qT_over_Q: 0.1}")
    files = [written("a", "seed: 2\nreplicas: 2"), written("b", '{\n\t"seed": 3, "stack": 3\n}')]
    config = workflow_config(given_to_snakemake("stack=", "cuts='{veto: [1, 2]}'", files=files))
    assert (config.replicas, config.seed, config.stack) == (2, 3, None)
    assert (config.cuts.qT_over_Q, config.cuts.veto) == (0.1, (1, 2))


def test_a_profile_s_settings_are_read_as_typed():
    written("mine.yaml", "config:\n  outdir: 1.10\n  seed: 010\n  cluster: {account: 00123}")
    sys.argv += ["--profile", "mine.yaml"]
    words = ["outdir=1.1", "seed=8", "cluster={'account': 83}"]
    config = workflow_config(ConfigSettings(parse_config(words), config_args=words))
    assert (config.outdir, config.seed, config.cluster.account) == (Path("1.10"), 10, "00123")


def test_a_name_that_only_snakemake_could_read_must_be_quoted():
    def from_pipe(text):
        reading, writing = os.pipe()
        os.write(writing, text)
        os.close(writing)
        try:
            return workflow_config(given_to_snakemake("outdir=1.10", files=[f"/dev/fd/{reading}"]))
        finally:
            os.close(reading)

    with pytest.raises(KperpError, match=r"has read cluster\.account as 83.*put it in quotes"):
        from_pipe(b'{"cluster": {"account": 83}}')
    config = from_pipe(b'{"cluster": {"account": "00123"}, "seed": 4}')
    assert (config.outdir, config.seed, config.cluster.account) == (Path("1.10"), 4, "00123")


def test_a_job_gets_the_config_whole_and_safe_from_the_shell(monkeypatch):
    given = given_to_snakemake("outdir=$SCRATCH/it's $$x", files=[written("c", "seed: 7")])
    config = workflow_config(given)
    monkeypatch.delenv("SCRATCH")
    written("config.yaml", "seed: 8")
    assert given.configfiles == []
    assert not set("'\"$\\ ") & set("".join(given.config_args))
    assert workflow_config(given_to_snakemake(*given.config_args)) == config


def test_a_config_that_is_handed_on_is_not_expanded_again():
    config = validated({"outdir": "$SCRATCH", "pdf": "a$$b"})
    assert kperp_config("--settings", config.model_dump_json()) == config
    assert load_config(Path(written("c", json.dumps(escaped(config.dump()))))) == config


PAST_THE_LIMITS = {
    "at most 50 parts": "a." * MAX_DEPTH + "a=1",
    "nested deeper": "cuts=" + "[" * (MAX_DEPTH + 1),
    "YAML limit": "cuts=" + "a" * (MAX_CHARACTERS + 1),
    "aliases expanded": "cuts=[&0 [1]" + "".join(f", &{n + 1} [*{n}, *{n}]" for n in range(40)),
}


@pytest.mark.parametrize("message", PAST_THE_LIMITS)
def test_a_command_line_has_the_limits_of_a_file(message):
    capped = (
        "import resource, sys; from kperp.config.loading import assigned, validated;"
        "resource.setrlimit(resource.RLIMIT_DATA, (2**28, 2**28));"
        "validated(assigned([sys.stdin.read()], '--set'))"
    )
    command, given = [sys.executable, "-c", capped], PAST_THE_LIMITS[message]
    done = subprocess.run(command, input=given, capture_output=True, text=True, timeout=120)
    assert message in done.stderr.partition("KperpError: ")[2]
