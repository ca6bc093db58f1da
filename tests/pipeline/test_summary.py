import shutil

import pytest
from click.testing import CliRunner
from pipeline.runs import OUT

from kperp.cli import main


def summary(*arguments):
    return CliRunner().invoke(main, ["summary", *map(str, arguments)], catch_exceptions=False)


def test_a_fit_is_named_by_its_folder_or_its_file(run):
    *expected, _ = summary().output.splitlines()
    assert "4 replicas" in "".join(expected)
    OUT.rename("moved")
    (run / "sent").mkdir()
    shutil.copy("moved/tmd.h5", "sent")
    for fit in ("moved", "moved/tmd.h5", "sent", "sent/tmd.h5"):
        place = f"Results are in {fit.partition('/')[0]}"
        assert summary(fit).output.splitlines() == [*expected, place]


def test_a_fit_of_the_first_release_has_a_summary(released):
    assert "2 replicas" in summary(released / OUT / "tmd.h5").output


@pytest.mark.parametrize("path", [OUT / "inputs.h5", OUT / "stage2", "config.yaml"])
def test_what_is_no_fit_is_refused(run, path):
    result = summary(path)
    assert result.exit_code == 1 and f"{path} holds no finished fit" in result.output
