"""What a change makes out of date, and that nothing reads a product that is."""

import json
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from pipeline.runs import OUT
from pydantic import BaseModel

import kperp
from kperp.cli import main
from kperp.config.loading import load_config, validated
from kperp.config.run import Config, merged
from kperp.inputs import build_inputs, write_inputs
from kperp.io import store
from kperp.io.files import write_json, write_text
from kperp.replicas.stored import ReplicaFiles
from kperp.resources import DATA
from kperp.run.layout import product
from kperp.run.stamps import described, stamp
from kperp.run.steps import STEPS
from kperp.studies.runs import study_runs
from kperp.training.gather import gather

OF_THE_FIT = {"gather", "central", "tables", "figures", "report", "export", "budget", "recursion"}
OF_THE_FIT |= {"agreement", "generator", "total"}
RESULTS = OF_THE_FIT | {"closure", "closure_check", "ablation", "scan", "coverage"}
REPLICAS = RESULTS | {"train", "stage1", "grid", "stage2"}
# By the first part of a key. Written from the manual, not from the steps' own table.
REDONE = {
    **dict.fromkeys(["pdf", "datasets", "cuts", "theory"], REPLICAS | {"prepare"}),
    **dict.fromkeys(["seed", "fluctuate", "sampling", "pseudo", "stage1"], REPLICAS),
    "grid": RESULTS | {"train", "grid"},
    "stage2": RESULTS | {"train", "stage2"},
    "preset": RESULTS,
    "bands": RESULTS,
    "replicas": OF_THE_FIT,
    "figures": {"figures", "report"},
    "closure": {"closure", "closure_check", "budget", "total"},
    "scan": {"scan", "budget", "total"},
    "budget": {"budget", "total"},
    **{name: {name} for name in ("export", "recursion", "ablation", "coverage")},
    **{name: set() for name in ("outdir", "parent", "device", "batch_size", "stack", "cluster")},
}
# Keys that the paper's theory refuses or has no points for; they have a test of their own.
EVOLVED = {"order", "scale", "mu0", "flavours", "prior", "kernel", "flavour_split", "dip"}
EVOLVED |= {"nuclear", "pion", "broadening", "sidis", "fragmentation"}
EVOLVED |= {"ratio_qT_over_Q", "pion_xF", "sidis_qT_over_Q", "sidis_z"}
# Where neither a little more nor the opposite will do.
OTHER = {
    "preset": "nlo",
    "outdir": "elsewhere",
    "parent": "elsewhere",
    "device": "cpu",
    "stack": 2,
    **{f"cluster.{kind}_cores": 2 for kind in ("gpu", "cpu")},
    **{f"cluster.{kind}_flags": "--nice=1" for kind in ("gpu", "cpu")},
    "datasets": ["E605"],
    "cuts.veto": [8, 11],
    "cuts.edges": True,
    "cuts.lowest_Q": {"E605": 9},
    "bands.k_max": 3,
    "budget.variations": {"cut": {"low": {"cuts": {"qT_over_Q": 0.1}}}},
    "theory.target": "isospin",
    "theory.mass_bin": "integrate",
    "theory.implementation": "convolution",
    "sampling.normalisation": "lognormal",
    "pseudo.truth.power": 3,
    "pseudo.ensemble": 2,
    "stage1.activation": "tanh",
    "stage2.label_loss": "log_mse",
    "stage2.label_weights": "inverse_variance",
    "stage2.context_activation": "relu",
    "stage2.gates": "vector",
    "stage2.normalise": "left",
    "stage2.quadrature.rule": "reference",
    "scan.truth.power": 3,
    "export.hadrons": ["proton"],
    "export.members": 2,
    "export.x_range": [0.2, 0.3],
    "export.Q_range": [5, 6],
    "export.refinement": 2,
}


def keys(section, prefix=""):
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from keys(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def other(key, value):
    if key in OTHER:
        return OTHER[key]
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value + (1 if isinstance(value, int) else 0.03)
    if isinstance(value, tuple | dict):
        return value[:1] if isinstance(value, tuple) else dict(list(value.items())[:1])
    return "other"


def stamps(config, inputs):
    return {step: stamp(config, step) for step in STEPS} | ReplicaFiles(config, inputs).stamps


def test_each_key_redoes_exactly_what_depends_on_it(tmp_path, monkeypatch, paper_inputs, pdfsets):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(OTHER, "pdf", str(pdfsets / "CT18NNLO"))
    with store.creating(Path("other.h5"), {"format_version": 2, "stamp": "0"}):
        pass
    monkeypatch.setitem(OTHER, "pseudo.generator", "other.h5")
    Path("own_profile.py").write_text("class Profile: ...")
    monkeypatch.setitem(OTHER, "stage2.model", "own_profile:Profile")
    base = Config(pseudo={})
    before, redone = stamps(base, paper_inputs), {}
    for key, value in keys(base):
        if key.rpartition(".")[2] in EVOLVED:
            continue
        change = other(key, value)
        for part in reversed(key.split(".")):
            change = {part: change}
        if isinstance(value, dict):  # merging would put the other cases back
            [(name, own)] = change.items()
            config = base.model_copy(update={name: getattr(base, name).model_copy(update=own)})
        else:
            config = validated(merged(base.dump(), change))
        prepared = stamp(config, "prepare") == before["prepare"]
        after = stamps(config, paper_inputs if prepared else build_inputs(config))
        redone[key] = {step for step in before if after[step] != before[step]}
    assert len(redone) > 110
    assert redone == {key: REDONE[key.partition(".")[0]] for key in redone}


def test_the_evolved_keys_redo_the_tables_or_the_training():
    base = Config(preset="global")
    changes = [{"order": "NLL"}, {"scale": "map"}, {"mu0": 2}, {"flavours": False}]
    changes += [{"nuclear": {"ratio": "EPPS16"}}, {"pion": "JAM18"}, {"sidis": {}}]
    changes = [{"theory": change} for change in changes]
    changes += [{"cuts": {"ratio_qT_over_Q": 0.3}}, {"cuts": {"pion_xF": 0.5}}]
    changes += [{"cuts": {"sidis_qT_over_Q": 0.3}}, {"cuts": {"sidis_z": [0.3, 0.7]}}]
    changes += [{"stage2": {"prior": {key: value / 2}}} for key, value in base.stage2.prior]
    for change in changes:
        config = validated(merged(base.dump(), change))
        assert stamp(config, "train") != stamp(base, "train")
        assert (stamp(config, "prepare") == stamp(base, "prepare")) == ("stage2" in change)


def test_a_pdf_member_of_the_same_size_and_an_older_date_is_noticed(tmp_path, pdfsets):
    folder = shutil.copytree(pdfsets / "CT18NNLO", tmp_path / "set", copy_function=os.symlink)
    config, member = Config(pdf=str(folder)), folder / "CT18NNLO_0003.dat"
    text = member.read_text()
    member.unlink()
    member.write_text(text)
    before = stamp(config, "prepare")
    member.write_text(text[:20000] + text[20000:].replace("1", "2", 1))
    os.utime(member, (0, 0))
    assert stamp(config, "prepare") != before


def refusal(*arguments):
    done = CliRunner().invoke(main, arguments)
    assert done.exit_code == 1, done.output
    return done.output


@pytest.mark.parametrize(
    "command", ["tables", "export", "figures", "report", "central", "study budget"]
)
def test_no_command_takes_a_fit_made_with_other_settings(run, command):
    message = refusal(*command.split(), "-s", "seed=99")
    assert "tmd.h5 was made with other settings (seed: 1 there, 99 here)" in message


def test_the_recursion_takes_no_round_of_another_seed(run):
    config = load_config()
    with store.creating(product(config, "central"), described(config, "central")):
        pass
    row = {"round": 1, "mismatch": 0.5, "chi2_per_point": 0.7, "relative_accuracy": 0.02}
    first = study_runs(config, "recursion")["round-1"]
    write_json(product(first, "agreement"), {"row": row} | described(first, "agreement"))
    assert "pseudo-data agree" in CliRunner().invoke(main, ["study", "recursion"]).output
    assert "seed: 1 there, 99 here" in refusal("study", "recursion", "-s", "seed=99")
    assert "replicas: 16 there, 9 here" in refusal(
        "study", "recursion", "-s", "recursion.replicas=9"
    )


def test_the_central_fit_of_data_since_edited_is_refused(run, small_fit):
    shutil.copy(DATA / "E605.csv", "E605.csv")
    datasets = ["E288_200", "E288_300", "E288_400", {"name": "E605", "file": "E605.csv"}]
    config = load_config(changes={"datasets": datasets})

    def store_fit():
        write_inputs(config, build_inputs(config))
        gather(config)
        return kperp.load(OUT)

    fit = store_fit()
    with store.creating(OUT / "central.h5", described(config, "central")) as file:
        store.put(file, {"weights": small_fit.replicas["weights"][0]})
    assert fit.central_profile(0.3, 0.5, 8) == small_fit.profile(0.3, 0.5, 8)[0]
    Path("E605.csv").write_text((DATA / "E605.csv").read_text() + "# checked\n")
    refitted = store_fit()
    (OUT / "outdated/001/central.h5").rename(OUT / "central.h5")
    with pytest.raises(kperp.KperpError, match=r"central\.h5 was made from other inputs"):
        refitted.central_profile(0.3, 0.5, 8)


def test_the_verdict_points_only_to_this_fits_report(run):
    own = json.loads((OUT / "summary.json").read_text())["stamp"]
    for fit in (own, "another"):
        write_text(OUT / "report.html", f'<meta name="fit" content="{fit}">')
        assert ("report.html" in CliRunner().invoke(main, ["summary"]).output) == (fit == own)
