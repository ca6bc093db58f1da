"""Settings that do nothing say so."""

import pytest
from click.testing import CliRunner
from support import snakemake

from kperp.cli import main
from kperp.config.loading import validated
from kperp.pipeline.idle import idle_settings

GLOBAL, MODEL = {"preset": "global"}, {"model": "mine:Gaussian"}


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        (GLOBAL | {"theory": {"hard_factor": "nlo"}}, "theory.hard_factor"),
        (GLOBAL | {"theory": {"mass_bin": "integrate"}}, "theory.mass_bin"),
        (GLOBAL | {"stage1": {"patience": 7}}, "stage1.patience"),
        (GLOBAL | {"recursion": {"rounds": 2}}, "recursion.rounds"),
        (GLOBAL | {"coverage": {"unsmeared_replicas": 3}}, "coverage.unsmeared_replicas"),
        ({"budget": {"second_pdf": "CT18NNLO"}}, "budget.second_pdf"),
        ({"stage2": MODEL | {"gates": "vector"}}, "stage2.gates"),
        ({"stage2": MODEL, "ablation": {"replicas": 3}}, "ablation.replicas"),
    ],
)
def test_a_changed_key_that_nothing_reads_is_named(settings, key):
    [warning] = idle_settings(validated(settings))
    assert f"Setting {key} has no effect" in warning


@pytest.mark.parametrize(
    "settings",
    [
        *({"preset": preset} for preset in ("paper", "nlo", "global")),
        GLOBAL | {"stage2": MODEL},
        {"preset": "nlo", "theory": {"order": "NLL"}, "stage2": MODEL},
        {"theory": {"hard_factor": 1}, "stage1": {"patience": 7}, "scan": {"replicas": 3}},
    ],
)
def test_defaults_and_keys_that_are_read_draw_no_warning(settings):
    assert idle_settings(validated(settings)) == []


def test_the_check_and_the_start_of_a_run_both_warn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config.yaml").write_text("budget: {second_pdf: CT18NNLO}\n")
    for output in (CliRunner().invoke(main, ["check"]).output, snakemake(tmp_path, "fit", "-n")):
        assert "Warning: Setting budget.second_pdf has no effect" in output
