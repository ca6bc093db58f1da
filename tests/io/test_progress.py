"""The time left, as the tables, the budget and the export report it."""

import re
import subprocess
import sys

import pytest

from kperp.io.progress import Progress


@pytest.mark.parametrize(
    ("elapsed", "said"), [(10, "about 30 s left"), (200, "about 10 min left"), (6000, "5.0 h left")]
)
def test_the_time_left_follows_the_pace_so_far(elapsed, said):
    times = iter([50, 50 + elapsed / 2, 50 + elapsed])
    progress = Progress(8, clock=lambda: next(times))
    progress.advance()
    assert (line := progress.advance()).startswith("2 of 8, ") and line.endswith(said)


def test_a_line_is_due_only_now_and_then():
    now = 0
    progress, shown = Progress(100, clock=lambda: now), []
    for now in range(0, 70, 7):
        if progress.is_due():
            shown.append(now)
    assert shown == [21, 42, 63]


def test_a_brief_run_counts_the_jobs_of_each_rule(tmp_path):
    rules = 'rule all:\n  input: "1", "2", "3"\nrule piece:\n  output: touch("{n}")\n'
    (tmp_path / "Snakefile").write_text(rules)
    command = [sys.executable, "-m", "kperp", "run", "--brief", "--cores", "1"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    first, _, third, last = re.findall(r"done: (.*)", said)
    assert first.startswith("piece 1 of 3, about ") and first.endswith(" left")
    assert (third, last) == ("piece 3 of 3", "all")
