import json
import os
import re
import shlex
import shutil
from pathlib import Path

import h5py
import pytest
from click.testing import CliRunner
from pipeline.runs import OUT, STAGES, name, rot
from snakemake.cli import parse_args, parse_config
from support import snakemake, write_config

import kperp
from kperp.cli import main
from kperp.config.loading import load_config
from kperp.config.run import merged
from kperp.inputs import read_inputs
from kperp.io.text import read_yaml
from kperp.pipeline.status import spans
from kperp.replicas.stored import ReplicaFiles
from kperp.resources import DATA

pytestmark = pytest.mark.usefixtures("run")


def status(*options):
    result = CliRunner().invoke(main, ["status", *options], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def listed(output):
    return dict(re.findall(r"^  (\w[a-z ]*?) +\d+  \((.*)\)$", output, re.M))


def commands(output):
    return [shlex.split(line) for line in output.splitlines() if line.startswith("    ")]


def test_spans():
    assert spans([1, 2, 3, 7, 9, 10]) == "1-3, 7, 9-10"


def test_a_finished_run_needs_no_command():
    output = status()
    assert listed(output) == {"done": "1-4"}
    assert "The fit is complete" in output
    assert commands(output) == []


def test_a_lock_left_on_a_finished_run_is_named_since_it_stops_the_next():
    lock = Path(".snakemake/locks/0.output.lock")
    lock.parent.mkdir(exist_ok=True)
    lock.write_text(f"{OUT}/tmd.h5\n")
    output = status()
    assert "The fit is complete" in output
    assert commands(output)[0][-1] == "--unlock"


def test_each_condition_is_told_apart():
    config = load_config()
    inputs = read_inputs(config)
    for stage in STAGES:
        ReplicaFiles(config, inputs).write(stage, 2, {}, "it diverged")
    ReplicaFiles(load_config(changes={"seed": 2}), inputs).write("grid", 3, {})
    os.truncate(OUT / name("stage2", 4), 100)
    output = status("-s", "replicas=6")
    expected = {"done": "1", "set aside": "2", "stale": "3", "corrupt": "4", "missing": "5-6"}
    assert listed(output) == expected
    assert "replica 2 is set aside: it diverged" in output
    assert f"{name('stage2', 4)} is corrupt" in output
    assert "tmd.h5 is out of date" in output


def test_damage_that_snakemake_cannot_see_is_cleared_first():
    rot(OUT / name("stage1", 3))
    rot(OUT / "tmd.h5")
    removal, _ = commands(status())
    assert removal == ["rm", "--", f"{OUT}/batches/0001-0004.json", f"{OUT}/tmd.h5"]


def test_replicas_are_judged_without_the_stored_inputs():
    (OUT / "inputs.h5").write_text("rubbish")
    output = status()
    assert listed(output) == {"done": "1-4"}
    assert "inputs.h5 is corrupt" in output


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 7, "fluctuate": False, "stage2": {"quadrature": {"k_max": 6.5}}},
        {"outdir": "it's here", "datasets": ["E605"]},
        {"cluster": {"account": None}, "replicas": 5},
    ],
    ids=["nested", "quoted", "null"],
)
def test_the_command_carries_the_users_choices(changes):
    shutil.rmtree(OUT)
    Path("mine.yaml").write_text("{replicas: 9, batch_size: 2, cluster: {account: theory}}")
    assignments = [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
    [command] = commands(status("--configfile", "mine.yaml", *assignments))
    _, arguments = parse_args(command[1:])
    given = {}
    for layer in [*map(read_yaml, map(Path, arguments.configfile)), parse_config(arguments.config)]:
        given = merged(given, layer)
    assert load_config(changes=given).dump() == load_config(Path("mine.yaml"), changes).dump()


def test_a_moved_fit_is_judged_where_it_lies_and_by_its_own_settings():
    OUT.rename("kept")
    output = status("kept", "-s", "seed=2", "-s", "replicas=48")
    assert "seed: 1 there, 2 here" in output
    assert "replicas: 4 there, 48 here" in output
    assert "The fit is complete" in output
    assert commands(output) == []


def test_a_fit_with_other_settings_is_mended_with_its_own():
    (OUT / name("stage2", 2)).unlink()
    Path("config.yaml").write_text("{seed: 5, replicas: 2}")
    [command] = commands(status())
    mended = load_config(Path(command[command.index("--configfile") + 1]))
    assert (mended.seed, mended.replicas) == (1, 4)


def test_a_rerun_that_is_under_way_is_judged_as_asked():
    config = load_config(changes={"seed": 2})
    ReplicaFiles(config, read_inputs(config)).write("stage1", 1, {})
    output = status("-s", "seed=2")
    assert listed(output) == {"stale": "1-4"}
    assert commands(output)


def test_a_fit_keeps_no_folder_of_a_table_and_is_still_mended(tmp_path):
    table = tmp_path / "private" / "E605.csv"
    table.parent.mkdir()
    shutil.copy(DATA / "E605.csv", table)
    datasets = ["E288_200", "E288_300", "E288_400", {"name": "E605", "file": str(table)}]
    write_config(Path(), replicas=4, datasets=datasets)
    snakemake(Path(), "fit")
    for file in ("tmd.h5", "inputs.h5", "summary.json"):
        assert b"private/" not in (OUT / file).read_bytes()
    assert kperp.load(OUT).config.datasets[-1].file == table
    sent = kperp.load(shutil.copy(OUT / "tmd.h5", tmp_path))
    assert sent.config.datasets[-1].file == Path(".../E605.csv")
    assert "other settings" not in (output := status())
    assert "The fit is complete" in output

    write_config(Path(), seed=5)
    (OUT / name("stage2", 2)).unlink()
    [command] = commands(status())
    assert load_config(Path(command[command.index("--configfile") + 1])).datasets[-1].file == table


def test_a_lone_fit_is_not_overwritten():
    Path("sent").mkdir()
    (OUT / "tmd.h5").rename("sent/tmd.h5")
    output = status("sent")
    assert "holds a finished fit" in output
    assert commands(output) == []


def test_a_fit_of_data_that_were_edited_since_is_not_overwritten():
    with h5py.File(OUT / "tmd.h5", "r+") as file:
        hashes = json.loads(file.attrs["input_hashes"]) | {"data/E605": "another"}
        file.attrs["input_hashes"] = json.dumps(hashes)
    output = status()
    assert "inputs have changed since (data/E605)" in output
    assert commands(output) == []
