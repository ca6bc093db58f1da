"""What a data set's name means, in a config and for a fit."""

from pathlib import Path

import pytest

from kperp import KperpError
from kperp.config.loading import load_config, stored_config, validated
from kperp.config.run import PRESETS, Config


@pytest.mark.parametrize("preset", PRESETS)
def test_listing_a_presets_sets_by_name_changes_nothing(preset):
    config = Config(preset=preset)
    names = [dataset.name for dataset in config.datasets]
    assert validated({"preset": preset, "datasets": names}) == config
    assert tuple(map(config.dataset_entry, names)) == config.datasets


def test_an_entry_takes_from_the_preset_the_keys_that_it_leaves_out():
    entries = [{"name": "E772", "norm": 0.2}, {"name": "E605", "syst": 0}]
    datasets = validated({"preset": "global", "datasets": entries}).datasets
    assert [(dataset.norm, dataset.syst) for dataset in datasets] == [(0.2, 0.1), (0.15, 0)]


def test_a_name_means_the_runs_entry_then_the_presets_then_the_built_in_one():
    mine = {"name": "mine", "file": "a.csv", "units": "fb", "norm": 0.3}
    config = validated({"preset": "global", "datasets": [{"name": "E605", "syst": 0.2}, mine]})
    assert config.dataset_entry({"name": "E605", "norm": 0}).syst == 0.2
    assert config.dataset_entry("E772").syst == 0.1
    assert Config().dataset_entry("E772").syst == 0
    assert config.dataset_entry("mine") == config.datasets[1]
    other = config.dataset_entry({"name": "mine", "file": "b.csv"})
    assert (other.norm, other.units) == (0.3, None)
    with pytest.raises(KperpError, match="norm: this is relative"):
        config.dataset_entry({"name": "E605", "norm": 15})


def test_a_stored_fit_keeps_its_errors_and_its_cuts():
    stored = Config(preset="global", datasets=[{"name": "E772", "syst": 0}]).dump()
    stored["cuts"]["lowest_Q"] = {"E722": 9}
    assert stored_config(stored, ["datasets", "cuts"], Path("tmd.h5")).dump() == stored


@pytest.mark.parametrize("name", ["E722", "e772"])
def test_a_misspelt_name_in_the_cuts_is_refused(name):
    with pytest.raises(KperpError, match=f"lowest_Q: '{name}' is neither.*did you mean E772"):
        validated({"preset": "global", "cuts": {"lowest_Q": {name: 9}}})


@pytest.mark.parametrize("preset", PRESETS)
def test_add_and_drop_change_the_presets_list(preset):
    changes = {"add": [{"name": "mine", "file": "mine.csv"}], "drop": ["E288_200"]}
    config = validated({"preset": preset, "datasets": changes})
    assert config.datasets[:-1] == Config(preset=preset).datasets[1:]
    assert config.datasets[-1].file == Path("mine.csv")
    assert validated(config.dump()) == config


def test_an_added_entry_is_read_like_a_listed_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TABLES", "here")
    entries = "[{name: 010, file: $TABLES/a.csv}, {name: E605, norm: 0.2}]"
    Path("config.yaml").write_text(f"preset: global\ndatasets: {{add: {entries}, drop: [E605]}}")
    *_, mine, changed = load_config().datasets
    assert (mine.name, mine.file) == ("010", Path("here/a.csv"))
    assert (changed.name, changed.norm, changed.syst) == ("E605", 0.2, 0.05)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"remove": ["E605"]}, "neither `add` nor `drop`"),
        ({"drop": "E605"}, "datasets.drop: give a list"),
        ({"drop": ["E772"]}, "'E772' is not one of the preset's"),
        ({"drop": [{"name": "E605"}]}, "is not one of the preset's"),
        ({"add": ["E605"]}, "name it in `drop` too"),
        ({"add": ["E606"]}, "not a built-in data set"),
        ({"drop": ["E288_200", "E288_300", "E288_400", "E605"]}, "at least 1 item"),
    ],
)
def test_bad_changes_of_the_list_are_refused(changes, cause):
    with pytest.raises(KperpError, match=cause):
        validated({"datasets": changes})
