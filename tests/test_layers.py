import os
import shutil
import subprocess
import sys
from pathlib import Path

from support import ROOT

QUESTIONS = [
    "if config.theory.order: pass",
    "a = config.theory.order is None",
    "a = 1 if config.stage2.prior else 2",
    "a = not summary['config']['theory'].get('order')",
    "a = b and config.stage2.model",
    "a = isinstance(fit.theory.setup.method, Mine)",
    "a = config.preset == 'global'",
    "a = process.name in ('resummed', 'mine')",
    "a = points['process'] != 'convolution'",
]
SHIMS = [
    "a = config.evolved",
    "a = fit.theory.network_inputs(2, x, Q)",
    "from kperp.data.points import load_points",
    "from kperp.theory import bins",
    "import kperp.theory.interface",
]
INNOCENT = ["a = f'preset {config.preset}'", "a = COLLINS_SOPER in fit.provides"]


def test_the_linter_refuses_an_upward_import_and_one_of_a_concrete_part(tmp_path):
    package = Path(shutil.copytree(ROOT / "src" / "kperp", tmp_path / "kperp"))
    (package / "theory" / "unheard_of").mkdir()
    for name, text in {
        "theory/unheard_of/__init__.py": "",
        "theory/unheard_of/process.py": "from kperp.pipeline import plan\n",
        "figures/new.py": "import kperp.theory.unheard_of.process\n",
        "studies/new.py": "from kperp.methods.direct import DIRECT\n",
    }.items():
        (package / name).write_text(text)
    done = subprocess.run(
        [Path(sys.executable).with_name("lint-imports"), "--config", ROOT / "pyproject.toml"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "kperp.theory is not allowed to import kperp.pipeline" in done.stdout
    assert "kperp.figures.new -> kperp.theory.unheard_of.process" in done.stdout
    assert "kperp.studies.new -> kperp.methods.direct" in done.stdout


def test_questions_are_refused_above_the_theory_and_shims_outside_their_folder(tmp_path):
    lines = [*QUESTIONS, *SHIMS, *INNOCENT]
    for layer in ("report", "theory", "released"):
        (tmp_path / layer).mkdir()
        (tmp_path / layer / "new.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "scripts.seams", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 1
    places = [line.split(":")[:2] for line in done.stderr.splitlines()]
    refused = {(Path(path).parent.name, lines[int(number) - 1]) for path, number in places}
    above = {("report", line) for line in (*QUESTIONS, *SHIMS)}
    assert refused == above | {("theory", line) for line in SHIMS}
