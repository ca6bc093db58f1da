"""The tables, the paragraph and the references that a paper takes from a fit."""

import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import kperp
from kperp.analysis.pdf_moves import pdf_moves
from kperp.config.run import Config
from kperp.report import chi2_tables
from kperp.report.citations import bibtex, data_citations, sources
from kperp.report.markup import MathText, latex
from kperp.report.page import typeset
from kperp.report.paper import cited_sources, latex_files
from kperp.report.statement import statement

HOSTILE = r"\input{x} } $a_1^2$ 5% & #1 ~ <b> @misc{y, Müller π Ж"


@pytest.fixture(scope="module")
def evolved(released_format_2):
    """A fit whose stored summary has none of today's keys."""
    return kperp.load(released_format_2 / "results" / "global")


def phrases_of(fit, config=None):
    moves = pdf_moves(fit, fit.inputs, fit.points["unshifted"].to_numpy())
    return statement(fit, config or fit.config, moves)


@pytest.mark.parametrize("name", ["small_fit", "evolved"])
def test_the_rows_of_both_tables_add_up_to_the_stored_chi2(name, request):
    fit = request.getfixturevalue(name)
    count, summary = fit.summary["points"], fit.summary
    *panels, total = chi2_tables.by_panel(fit)["rows"]
    assert sum(row["χ²"] for row in panels) == pytest.approx(count * summary["chi2_per_point"])
    assert sum(row["points"] or 0 for row in panels) == total["points"] == count
    for dataset, entry in summary["datasets"].items():
        of_set = sum(row["χ²"] for row in panels if row["data set"] == dataset)
        assert of_set == pytest.approx(entry["points"] * entry["chi2_per_point"])
    *datasets, total = chi2_tables.by_dataset(fit)["rows"]
    assert datasets[-1]["data set"] == panels[-1]["data set"] == "PDF penalty"
    for column in total.keys() & {"χ²/N", "χ²/N with PDF error"}:
        parts = sum(row[column] * (row["fitted points"] or count) for row in datasets)
        assert parts == pytest.approx(count * total[column], rel=1e-5)


def test_only_what_the_fit_used_is_stated_and_cited(small_fit, evolved):
    texts, keys = [], []
    for fit in (small_fit, evolved):
        phrases = phrases_of(fit)
        texts.append(" ".join(phrase.text for phrase in phrases))
        keys.append(cited_sources(phrases))
        assert {"arXiv:2510.17243", "arXiv:2109.02653"} <= keys[-1].keys()
        assert all(typeset(each) for part in fit.theory.descriptions() for each in part.formulas)
    assert "189 data points" in texts[0] and "H = 2" in texts[0] and "10% (E605)" in texts[0]
    assert "N³LL" in texts[1] and "N³LL" not in texts[0] and "PDFs held" in texts[1]
    assert "arXiv:1604.07869" in keys[1].keys() - keys[0].keys()
    # Ito, Moreno, their two HEPData records, the PDFs and the method.
    assert len(keys[0]) == 6
    assert keys[0]["doi:10.17182/hepdata.24076.v1"].endswith("table 11, table 10, table 9")


def test_a_formula_that_mathtext_lacks_is_not_typeset():
    assert typeset(r"\begin{pmatrix} a \end{pmatrix}") is None


def test_a_users_table_is_cited_as_its_comments_say(small_fit, tmp_path):
    rows = "qT,Q_low,Q_high,sqrt_s,y,value,error\n0.1,4,5,19.4,0.4,6,0.3\n"
    (tmp_path / "a.csv").write_text(f"# Cite: A. Author,\n#   hep-ex/0001021\n# other\n{rows}")
    (tmp_path / "b.csv").write_text(rows)
    config = Config(datasets=[{"name": name, "file": tmp_path / f"{name}.csv"} for name in "ab"])
    cited = data_citations(small_fit, config.datasets)
    assert cited == {"a": ["A. Author, hep-ex/0001021"], "b": []}
    assert "eprint = {hep-ex/0001021}" in bibtex(sources(cited["a"]))


def test_a_remark_on_a_source_is_no_reference_of_its_own(small_fit):
    cited = data_citations(small_fit, Config(datasets=["ATLAS_8TeV", "STAR_510"]).datasets)
    texts = sources([*cited["ATLAS_8TeV"], *cited["STAR_510"]])
    assert [*texts] == ["arXiv:1512.02192", "doi:10.17182/hepdata.71339.v1", "arXiv:2308.15496"]
    assert "the copy in VladimirovAlexey/Cerynia" in texts["arXiv:2308.15496"]


def test_text_is_escaped():
    assert latex("a_b & 5% Müller d̄ π--Ж") == (
        r"a\_b \& 5\% M{\"{u}}ller {\={d}} $\pi$-{}-{[}U+0416{]}"
    )
    title = MathText(r"$\sqrt{s}$ = 7 TeV, $|\eta_\ell| < 2$, 5%")
    assert title == "√s = 7 TeV, |ηℓ| < 2, 5%"
    assert title.latex() == r"$\sqrt{s}$ = 7 TeV, $|\eta_\ell| < 2$, 5\%"


@given(st.text(st.sampled_from(HOSTILE) | st.characters()))
def test_no_text_becomes_markup(text):
    known = r"\\[#$%&_]|\\text[a-z]+\{\}|\$(\\[A-Za-z]+|[-']|\^\d)\$|\{\\(ss|ae|[oOlL])\}"
    rest = re.sub(known + r"|\{\\.\{[A-Za-z]\}\}|\{[][*`]?\}", "", latex(text))
    assert rest.isascii() and not set(rest) & set("\\{}$%&#_^~\n")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_document_compiles_whatever_the_names_are(evolved, tmp_path):
    phrases = phrases_of(evolved)
    phrases.append(phrases[0]._replace(text=HOSTILE, citations=[HOSTILE, "doi:10.1/a_(b)c"]))
    datasets, panels = chi2_tables.by_dataset(evolved), chi2_tables.by_panel(evolved)
    datasets["rows"][1]["data set"] = panels["rows"][1]["data set"] = f"[{HOSTILE}"
    files = latex_files(phrases, evolved.theory.descriptions(), datasets, panels)
    for name, text in files.items():
        (tmp_path / name.removeprefix("latex/")).write_text(text, encoding="ascii")
    pdflatex = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", "analysis"]
    for command in (pdflatex, ["bibtex", "analysis"], pdflatex):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
        assert done.returncode == 0, done.stdout.decode(errors="replace")
    assert (tmp_path / "analysis.bbl").read_text().count(r"\bibitem") == len(cited_sources(phrases))
