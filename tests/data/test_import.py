import csv
import re
import runpy
import shlex

import pytest
from click.testing import CliRunner
from kperp.data.points import load_points

from kperp.cli import main
from kperp.config.datasets import BUILT_IN, Dataset
from kperp.config.physics import Cuts
from kperp.data.table import Row, Table
from kperp.data.writing import native_text
from kperp.resources import DATA, ROOT


def run(*arguments):
    return CliRunner().invoke(main, ["import", *map(str, arguments)], catch_exceptions=False)


def test_the_script_writes_the_committed_tables(shared, tmp_path):
    # Its commands are run in this process, which saves starting Python for each.
    script = (ROOT / "scripts/import-data").read_text()
    places = dict(re.findall(r"(?m)^(e\d+)=\$records/(.*)", script))
    places = {key: shared / "hepdata" / name for key, name in places.items()}
    places |= {"records": shared / "hepdata", "artemide": shared / "peer-formats/artemide"}
    places |= {"hadrons": shared / "hadrons", "output": tmp_path}
    for command in re.findall(r"(?m)^kperp import (.*)", script):
        words = [re.sub(r"\$(\w+)", lambda m: str(places[m[1]]), w) for w in shlex.split(command)]
        assert run(*words).exit_code == 0
    write = runpy.run_path(str(ROOT / "scripts/supplemented_tables.py"))["main"]
    write(places["records"], places["artemide"], shared / "corrections", tmp_path)
    write = runpy.run_path(str(ROOT / "scripts/multiplicity_tables.py"))["main"]
    write(shared / "sidis/data", tmp_path)
    for name in BUILT_IN:
        assert (tmp_path / f"{name}.csv").read_bytes() == (DATA / f"{name}.csv").read_bytes()


@pytest.mark.parametrize(
    "file", ["uva/E605.csv", "artemide/E228-300.csv", "nangaparbat/E605_Q_7_8.yaml"]
)
def test_an_imported_table_gives_the_points_of_its_source(shared, tmp_path, file):
    source, output = shared / "peer-formats" / file, tmp_path / "new folder/a.b.csv"
    assert run(source, "-o", output).exit_code == 0
    one, other = (load_points([Dataset(name="a", file=f)], Cuts()) for f in (source, output))
    assert one.drop(columns="source").equals(other.drop(columns="source"))


def test_the_table_is_printed_apart_from_the_notes(entry):
    source = entry("qT;Q_low;Q_high;sqrt_s;y;value;error\n0,1;4;5;20;0;1500;20").file
    result = run(source, "--units", "fb")
    assert result.stdout.endswith("\n0.1,4,5,20,0,1.5,0.02\n")
    assert "converted from fb" in result.stderr
    assert "is the source" in run(source, "-o", source).stderr


def test_predict_takes_every_reading_option():
    # Sources are shared between data sets, and these commands read only one.
    keys = set(Dataset.model_fields) - {"name", "file", "norm_source", "corr_sources"}
    for command, rest in (
        ("import", {"norm", "syst", "z_over_a", "corr_by_panel"}),
        ("predict", ()),
    ):
        assert keys.difference(rest) <= {option.name for option in main.commands[command].params}


def test_a_bad_table_writes_nothing(entry, tmp_path):
    source = entry("qT,Q_low,Q_high,sqrt_s,y,value,error\n0.1,4,5,20,0,1,0").file
    result = run(source, "-o", tmp_path / "out.csv")
    assert result.exit_code == 1
    assert "table.csv:2: error is 0" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("separator", ",;\t")
def test_users_text_stays_text(separator):
    text = 'a,=1+1;@x\t-2,"=3"\n=4\r+5'
    table = Table([Row("", 0.1, 4, 5, 20, y=0, value=1, error=1)], [text], [text])
    comments = native_text(table, text, []).splitlines()[:-2]
    assert all(line.startswith("# ") for line in comments)
    cells = [cell.strip() for row in csv.reader(comments, delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
