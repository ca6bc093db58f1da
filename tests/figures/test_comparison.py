"""The table of other groups' curves, and its figure."""

import io

import matplotlib
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kperp import KperpError
from kperp.config.figures import Figures
from kperp.figures.comparison import comparison
from kperp.figures.curves import read_curves

HEADER = "label,pid,x,Q,k,xf\n"


@pytest.fixture
def curves(tmp_path):
    def read(text):
        (tmp_path / "curves.csv").write_text(text, encoding="utf-8")
        return read_curves(tmp_path / "curves.csv")

    return read


def test_the_built_in_curve_is_map22s(shared):
    rows, citations = read_curves(Figures().comparison_file)
    published = pd.read_csv(shared / "reference" / "published_tmd_curves.csv")
    published = published.query("fit == 'MAP22_N3LL' and Q_GeV == 10").set_index("kT_GeV")
    expected = published.loc[rows["k"], ["pid", "x", "Q_GeV", "xf_mean", "xf_p16", "xf_p84"]]
    assert_allclose(rows[["pid", "x", "Q", "xf", "low", "high"]], expected, rtol=6e-4)
    assert "arXiv:2206.07598" in citations[0]


def test_both_curves_are_x_times_f(fit, drawn):
    built_in = read_curves(Figures().comparison_file)
    plate = comparison(fit, built_in)
    (own,), (other,) = (drawn(plate.figure.axes[0], gid) for gid in ("own", "other"))
    assert_allclose(own.get_ydata(), 0.1 * fit.tmd(2, 0.1, own.get_xdata(), 10).mean(axis=0))
    assert_allclose(other.get_ydata(), built_in.rows["xf"])
    assert built_in.citations[0] in plate.caption


@pytest.mark.parametrize("label", [r"$\frac{ and $", r"_hidden $x^2$", r"a \$ b $"])
def test_labels_are_shown_as_typed(fit, curves, label):
    figure = comparison(fit, curves(f"{HEADER}{label},2,0.3,8,0.5,0.1\n")).figure
    page = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(page, format="svg")
    assert f">{label}</text>" in page.getvalue()


def test_a_curve_outside_the_pdf_table_is_drawn_alone(fit, curves, drawn):
    figure = comparison(fit, curves(f"{HEADER}A,2,0.1,91,1,0.1\nA,2,0.1,91,0,0.2\n")).figure
    assert not drawn(figure, "own")
    assert list(drawn(figure, "other")[0].get_ydata()) == [0.2, 0.1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER, "holds no curves"),
        ("label,pid,x,Q,kT,xf\nA,2,0.1,10,0,1", "csv:1: the header"),
        (HEADER + "A,2,0.1,10,0", "csv:2: 5 cells"),
        (HEADER + "A,21,0.1,10,0,1", "csv:2: give a pid"),
        (HEADER + "A,2,1.5,10,0,1", "csv:2: give 0 < x < 1"),
        (HEADER + "A,2,0.1,10,0,", "csv:2: give a value"),
        (HEADER + "A,2,0.1,10,0,much", "csv:2: xf"),
        (HEADER + "A,2,0.1,10,0,1\n# again\nA,2,0.1,10,0,2", "csv:4: this curve already"),
        ("label,pid,x,Q,k,xf,low,high\nA,2,0.1,10,0,1,2,0", "csv:2: give low ≤ high"),
        (HEADER + "".join(f"A,2,0.1,{Q},0,1\n" for Q in range(1, 14)), "at most 12"),
    ],
)
def test_bad_tables_are_refused_by_line(curves, text, message):
    with pytest.raises(KperpError, match=message):
        curves(text)
