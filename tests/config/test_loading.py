import json
from pathlib import Path

import pytest
from pydantic import BaseModel
from support import ROOT

from kperp.config.loading import load_config, validated
from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.studies.runs import study_runs


def test_the_shipped_file_holds_the_defaults():
    for preset in ("paper", "nlo"):
        assert load_config(ROOT / "config.yaml", {"preset": preset}) == Config(preset=preset)


def test_the_shipped_file_names_every_key():
    text = (ROOT / "config.yaml").read_text()

    def keys(section):
        for name, value in section:
            yield name
            if isinstance(value, BaseModel):
                yield from keys(value)

    assert [name for name in keys(Config()) if f"{name}:" not in text] == []


def test_each_nlo_setting_works_alone_and_can_be_undone():
    assert Config(theory={"target": "isospin"}).theory.hard_factor == 2
    config = Config(preset="nlo", theory={"nuisances": False})
    assert (config.theory.hard_factor, config.theory.nuisances) == ("nlo", False)
    assert config.outdir == Path("results/nlo")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"replica": 3}, "replica: unknown key; did you mean replicas"),
        (
            {"stage2": {"prior_widht": 1}},
            "stage2.prior_widht: unknown key; did you mean prior_width",
        ),
        ({"replicas": 0}, "replicas: .*greater than or equal to 1"),
        ({"replicas": True}, "replicas: give a whole number"),
        ({"preset": "nnlo"}, "preset: .*'paper', 'nlo', 'global', 'hadrons' or 'sidis'"),
        ({"datasets": ["E606"]}, "datasets.0: 'E606' is not a built-in"),
        ({"datasets": ["E605", "E605"]}, "'E605' is used twice"),
        ({"cuts": {"veto": [11, 9]}}, "cuts.veto: give the lower mass first"),
        ({"outdir": "a{b}"}, "outdir: .*braces"),
        ({"theory": {"hard_factor": -1}}, "theory.hard_factor: "),
    ],
)
def test_mistakes_name_their_key(given, message):
    with pytest.raises(KperpError, match=message):
        validated(given)


def test_a_mistake_in_a_study_s_variant_names_the_case():
    config = Config(scan={"variants": {"wide": {"width": [9]}}})
    with pytest.raises(KperpError, match=r"scan, case with-wide:\n  stage1\.width: unknown key"):
        study_runs(config, "scan")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_file_reads_the_same_in_any_encoding(tmp_path, encoding):
    text = "# café\r\nreplicas: 7\r\nstage2:\r\n  learning_rate: 1e-4\r\ncuts:\r\n"
    (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
    assert load_config(tmp_path / "c.yaml") == Config(replicas=7, stage2={"learning_rate": 1e-4})


def test_the_settings_that_a_rule_passes_give_the_same_config():
    config = Config(preset="nlo", replicas=5, closure={"replicas": 3}, seed=4)
    assert validated(json.loads(config.model_dump_json())) == config
