"""The runs of an evolved fit's budget, for any base."""

import shutil

import pytest
from kperp.data.points import load_points

from kperp import KperpError
from kperp.config.datasets import BUILT_IN, GROUP_OF
from kperp.config.loading import validated
from kperp.config.physics import ORDERS
from kperp.figures.names import experiments
from kperp.resources import DATA
from kperp.studies.runs import study_runs
from kperp.studies.variations import variations


def configured(**settings):
    return validated({"preset": "global", "datasets": ["E605", "E772"]} | settings)


@pytest.mark.parametrize(
    "base",
    [
        {"cuts": {"qT_over_Q": 0.15}},
        {"theory": {"scale": "map"}},
        *({"theory": {"mu0": mu0}} for mu0 in (1.8, 2)),
        *({"theory": {"order": order}} for order in ORDERS),
        {"stage2": {"prior": {"reach": 100, "decay": 0.8}, "smoothness": {"variation": 1}}},
        {"stage2": {"prior": {"decay": 1}}},
    ],
)
def test_every_default_variation_differs_from_its_base_and_from_the_others(base):
    config = configured(**base)
    sources = [variation.source for variation in variations(config).values()]
    assert sources[:6] == ["order", "order", "scale", "scale", "cut", "prior"]
    runs = study_runs(config, "budget").values()
    assert len({str(run.dump("theory", "cuts", "stage2", "datasets")) for run in runs}) == len(runs)
    assert all(1.65 <= run.theory.mu0 <= 2 for run in runs)


def test_the_presets_variations():
    free_tail = {"prior": {"reach": 100, "decay": 0.8}, "smoothness": {"variation": 1}}
    assert configured().budget.variations == {
        "order": {
            "NNLL_prime": {"theory": {"order": "NNLL'"}},
            "NNLL": {"theory": {"order": "NNLL"}},
        },
        "scale": {"mu0_2": {"theory": {"mu0": 2}}, "map": {"theory": {"scale": "map"}}},
        "cut": {"qT_015": {"cuts": {"qT_over_Q": 0.15}}},
        "prior": {"free_tail": {"stage2": free_tail}},
    }


def test_ones_own_variations_replace_the_defaults_and_keep_their_sources():
    mine = {"a": {"x": {"seed": 2}}, "a-b": {"y": {"seed": 3}}}
    plan = variations(configured(datasets=["E605"], budget={"variations": mine}))
    assert {name: case.source for name, case in plan.items()} == {"a-x": "a", "a-b-y": "a-b"}
    assert not variations(configured(datasets=["E605"], budget={"variations": None}))
    with pytest.raises(KperpError, match="two runs would be called data-E605"):
        variations(configured(budget={"variations": {"data": {"E605": {"seed": 2}}}}))


@pytest.mark.parametrize(
    ("cuts", "split"),
    [
        ({"lowest_Q": {"E772": 7}}, True),
        ({"lowest_Q": {"E772": 9}}, False),
        ({"lowest_Q": {"E772": 12}}, False),
        ({"veto": [4, 11]}, False),
        ({"veto": [9, 20]}, False),
    ],
)
def test_e772_is_split_only_if_both_parts_are_fitted(cuts, split):
    assert ("data-E772_below_9" in study_runs(configured(cuts=cuts), "budget")) == split


def test_a_set_that_the_tighter_cut_empties_is_left_out_with_its_own_cut(tmp_path):
    shutil.copy(DATA / "D0_RunIImu.csv", tmp_path / "mine.csv")
    config = configured(
        datasets=["E605", {"name": "mine", "file": tmp_path / "mine.csv"}],
        cuts={"qT_over_Q": 0.08, "lowest_Q": {"mine": 50, "E605": 8}},
    )
    runs = study_runs(config, "budget")
    assert runs["scale-map"].cuts == config.cuts
    for run in (runs["cut-qT_006"], runs["data-mine"]):
        assert run.cuts.lowest_Q == {"E605": 8}
        assert set(load_points(run.datasets, run.cuts, evolved=True)["dataset"]) == {"E605"}


@pytest.mark.parametrize("preset", ["paper", "global"])
def test_a_users_set_is_a_group_by_itself_whatever_its_name(preset):
    mine = [{"name": name, "file": "a.csv"} for name in ("E288_mine", "e288", "CMS_mine", "CMS")]
    config = configured(preset=preset, datasets=[*mine, "E288_200", "E288_300"])
    assert experiments(config) == {
        "E288_mine": ["E288_mine"],
        "e288_own": ["e288"],
        "CMS_mine": ["CMS_mine"],
        "CMS": ["CMS"],
        "E288": ["E288_200", "E288_300"],
    }
    assert variations(config)["data-E288"].unseen == ("E288_200", "E288_300")
    assert GROUP_OF.keys() == BUILT_IN.keys()
