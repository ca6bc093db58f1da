import os
import shutil
import subprocess
import sys
from pathlib import Path

from support import ROOT


def test_the_linter_refuses_an_upward_import(tmp_path):
    shutil.copytree(ROOT / "src" / "kperp", tmp_path / "kperp")
    with (tmp_path / "kperp" / "theory" / "bins.py").open("a") as module:
        module.write("from kperp.pipeline import plan\n")
    done = subprocess.run(
        [Path(sys.executable).with_name("lint-imports"), "--config", ROOT / "pyproject.toml"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "kperp.theory is not allowed to import kperp.pipeline" in done.stdout
