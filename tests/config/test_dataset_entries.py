"""What a data set's name means, in a config and for a fit."""

from pathlib import Path

import pytest

from kperp import KperpError
from kperp.config.loading import stored_config, validated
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
