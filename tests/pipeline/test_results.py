"""What the stored files hold, and what gathering refuses."""

import json
import shutil
import sys

import pytest
from pipeline.runs import OUT, files_of, name, with_little_room

from kperp.config.loading import load_config
from kperp.errors import KperpError
from kperp.inputs import read_inputs
from kperp.io import store
from kperp.replicas.stored import ReplicaFiles
from kperp.training.gather import gather


def test_a_replica_takes_at_most_a_megabyte(small_run):
    assert sum((small_run / OUT / file).stat().st_size for file in files_of(1)) <= 1_000_000


def test_every_result_says_how_it_was_made(small_run):
    described = [json.loads((small_run / OUT / "summary.json").read_text())]
    for file in ["inputs.h5", "tmd.h5", *files_of(1, 2, 3, 4)]:
        with store.opened(small_run / OUT / file) as opened:
            described.append(store.attributes(opened))
    for found in described:
        assert found["format_version"] >= 1
        assert found["config"]["cuts"] == load_config(changes={}).dump()["cuts"]
        assert {"fitted_points", "pdf"} <= found["input_hashes"].keys()
        assert found["versions"]["tensorflow"][0].isdigit()


def test_gather_refuses_a_replica_made_with_other_settings(run):
    config = load_config()
    inputs = read_inputs(config)
    values = ReplicaFiles(config, inputs).read("stage2", 3).values
    ReplicaFiles(load_config(changes={"seed": 2}), inputs).write("stage2", 3, values)
    with pytest.raises(KperpError, match=f"{name('stage2', 3)} was made with other settings"):
        gather(config)


def test_gather_refuses_a_replica_under_another_number(run):
    shutil.copy(OUT / name("stage2", 1), OUT / name("stage2", 2))
    with pytest.raises(KperpError, match=name("stage2", 2)):
        gather(load_config())


@pytest.mark.parametrize("share", [0.05, 0.95])
def test_gather_on_a_full_disk_says_so_and_keeps_the_old_fit(run, share):
    old = (OUT / "tmd.h5").read_bytes()
    output = with_little_room(run, [sys.executable, "-m", "kperp", "gather"], int(share * len(old)))
    assert output == f"Error: cannot write {OUT}/tmd.h5: File too large; make room and run again\n"
    assert (OUT / "tmd.h5").read_bytes() == old
    assert not list(run.rglob("*.partial.*"))
