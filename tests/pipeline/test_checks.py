import pytest
from click.testing import CliRunner

from kperp.cli import main

pytestmark = pytest.mark.usefixtures("run")


@pytest.mark.parametrize("command", ["check", "prepare", "train", "gather"])
@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("figures.slice_Q=[4.5, 91]", "figures.slice_Q: 91 is outside the PDF table"),
        ("export.x_range=[0.001, 0.5]", "export.x_range: 0.001 is outside the PDF table"),
        ("scan.variants={bad: {width: 3}}", "bad configuration in scan, case with-bad"),
    ],
)
def test_every_entry_point_runs_the_same_checks(command, setting, message):
    done = CliRunner().invoke(main, [command, "-s", setting])
    assert done.exit_code == 1 and message in done.output


@pytest.mark.parametrize("command", ["check", "prepare", "train"])
def test_a_model_that_cannot_be_imported_is_refused_before_training(command):
    done = CliRunner().invoke(main, [command, "-s", "stage2.model=absent:Gaussian"])
    assert done.exit_code == 1 and "stage2.model: there is no module absent" in done.output
