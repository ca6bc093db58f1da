"""The `sbatch` lines that the manual's site examples give."""

import re

import pytest
from cluster.standins import calls, install, run
from pipeline.runs import OUT, copy_of
from support import ROOT

BOTH = "-t 60 --mem 8000"
LINES = {
    "NERSC": (
        f"-A m1234_g {BOTH} -C gpu --qos=shared --cpus-per-task=32 --ntasks-per-node=1 --gpus=1",
        f"-A m1234 {BOTH} -C cpu --qos=shared --ntasks=1 --cpus-per-task=1",
    ),
    "Rivanna": (
        f"-A my-allocation -p gpu {BOTH} --cpus-per-task=1 --gres=gpu:a100:1",
        f"-A my-allocation -p standard {BOTH} --ntasks=1 --cpus-per-task=1",
    ),
}


def options(line):
    return sorted(re.split(r" (?=-)", line))


@pytest.mark.parametrize("site", LINES)
def test_a_site_gets_the_flags_that_it_demands(small_run, tmp_path, site):
    manual = (ROOT / "docs" / "cluster.md").read_text()
    example = re.search(rf"### [^\n]*{site}.*?```yaml\n(.*?)```", manual, re.DOTALL)[1]
    folder = copy_of(small_run, tmp_path)
    (folder / "site.yaml").write_text(example)
    (folder / "slurm").symlink_to(ROOT / "slurm")
    slurm = install(folder, sbatch="exit 1", sinfo="echo 'default*'")
    targets = [OUT / "central.h5", "tables"]
    choices = ["-s", ROOT / "Snakefile", "--configfile", "site.yaml", "--retries", 0]
    status, output = run(folder, slurm, *targets, *choices)
    assert status == 1 and "To resume:" in output, output

    lines = sorted(" ".join(call).partition("--comment ")[2] for call in calls(folder, "sbatch"))
    asked = [re.sub(r"^rule_\S+ | -D \S+| /dev/stdin$", "", line) for line in lines]
    assert list(map(options, asked)) == list(map(options, LINES[site]))
