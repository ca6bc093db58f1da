"""Running the product as a user does."""

import json
import subprocess
import sys
from pathlib import Path

from kperp import load
from kperp.config.run import Config
from kperp.inputs import build_inputs, write_inputs
from kperp.training.batch import train_batch
from kperp.training.gather import gather

ROOT = Path(__file__).resolve().parents[1]
RELEASE = ROOT / "tests" / "release" / "349c2a6"
# What the fits of that release were run with, besides its config.yaml.
RELEASED_CHOICES = {
    "replicas": 2,
    "bands": {"x": [0.2, 0.35, 0.5], "Q": [5.5, 11.5], "k_points": 11},
    "grid": {"x": 4, "qT": 4, "Q": 4},
}
SMALL_GLOBAL = {
    "preset": "global",
    "replicas": 4,
    "datasets": ["E288_400", "E605", "STAR_510", "CMS_8TeV", "LHCb_7TeV"],
}


def output_of(command, cwd, succeed):
    done = subprocess.run(
        [*map(str, command)],
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=2400,
    )
    assert (done.returncode == 0) == succeed, done.stdout
    return done.stdout


def extract(**settings):
    """A whole extraction in this process."""
    config = Config(device="cpu", **settings)
    write_inputs(config, build_inputs(config))
    train_batch(config, range(1, config.replicas + 1))
    gather(config)
    return load(config.outdir)


def write_config(folder, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps(settings))


def snakemake(folder, *arguments, cores=1, succeed=True):
    """Run the workflow with `folder` as its working directory; returns all that it printed."""
    command = ["snakemake", "--snakefile", ROOT / "Snakefile", "--cores", cores, *arguments]
    return output_of([sys.executable, "-m", *command], folder, succeed)


def kperp(folder, *arguments, succeed=True):
    return output_of([sys.executable, "-m", "kperp", *arguments], folder, succeed)
