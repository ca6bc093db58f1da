import subprocess
import sys

import pytest

from kperp.export import memory


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/job/step\n", {"job/memory.max": "5000", "job/step/memory.max": "max"}),
        ("0::/seen/from/outside\n", {"memory.max": "5000\n"}),
        (
            "3:cpu:/other\n2:memory:/job\n",
            {"memory/job/memory.limit_in_bytes": "5000", "cpu/other/memory.limit_in_bytes": "1"},
        ),
    ],
)
def test_a_control_group_sets_the_limit(tmp_path, monkeypatch, groups, files):
    for name, text in (files | {"own": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.memory_limit() == 5000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_ulimit_sets_the_limit():
    ask = "from kperp.export.memory import memory_limit; print(memory_limit())"
    command = ["sh", "-c", 'ulimit -v 500000; exec "$@"', "sh", sys.executable, "-c", ask]
    assert int(subprocess.check_output(command)) == 500000 * 1024
