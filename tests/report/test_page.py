"""`kperp figures`, then the page that is made from them."""

import base64
import json
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import kperp, write_config

from kperp import KperpError
from kperp.config.loading import load_config
from kperp.config.studies import Budget
from kperp.figures.budget import budget
from kperp.figures.names import figure_sections
from kperp.io.files import write_json
from kperp.io.provenance import FORMAT_VERSION
from kperp.report.page import write_report
from kperp.run.layout import product
from kperp.run.stamps import described
from kperp.run.steps import LATEX_FILES

HOSTILE = '<script>alert("$x$")</script> & <img src=//elsewhere>'
COMPONENTS = ("experimental", "pdf", "algorithmic", "integration", "accuracy", "precision")


class Page(HTMLParser):
    """The tags, the text of each section (with those within it), and the tables' rows."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.rows, self._open, self._in_cell = [], {}, [], [], False
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._in_cell = tag in ("td", "th")
        if tag == "section":
            self._open.append(dict(attrs)["id"])
        elif tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self._in_cell = False
        if tag == "section":
            self._open.pop()

    def handle_data(self, data):
        for name in self._open:
            self.text[name] = self.text.get(name, "") + data
        if self._in_cell:
            self.rows[-1].append(data)


@pytest.fixture(scope="module")
def with_figures(small_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("with_figures")
    figures = folder / "out" / "figures"
    figures.mkdir(parents=True)
    shutil.copy(small_fit.outdir / "tmd.h5", folder / "out")
    for name in ("cross_sections_earlier.png", "my_own.png"):
        (figures / name).touch()
    (figures / ".drawn").write_text("cross_sections_earlier")
    curves = folder / "curves.csv"
    curves.write_text(f"# Cite: {HOSTILE}\nlabel,pid,x,Q,k,xf\nA,2,0.3,8,0.5,0.1\n")
    settings = {"dpi": 40, "slice_Q": [19], "surface_k": [0.5], "comparison": str(curves)}
    write_config(folder, replicas=4, outdir="out", figures=settings)
    return folder, kperp(folder, "figures")


@pytest.fixture
def config(with_figures, tmp_path):
    folder, _ = with_figures
    shutil.copytree(folder / "out", tmp_path / "out")
    return load_config(folder / "config.yaml", {"outdir": tmp_path / "out"})


def store_study(config, name, **content):
    study = {"title": f"Title of {name}", "description": "", "verdict": [], "tables": []}
    write_json(product(config, name), study | content | described(config, name))


def budget_table():
    k = np.linspace(0, 3, 7)
    mean = np.exp(-k)
    edges = {"low": 0.9, "high": 1.1, "total_low": 0.8, "total_high": 1.2}
    sizes = {name: 0.01 * (index + 1) for index, name in enumerate(COMPONENTS)}
    columns = {name: factor * mean for name, factor in (edges | sizes).items()}
    supported = pd.DataFrame({"x": 0.3, "k": k, "Q": 7.5, "supported": k <= 1.5, "mean": mean})
    supported = supported.assign(**columns)
    return pd.concat([supported, supported.assign(x=0.9, supported=False, pdf=1.0)])


def test_the_figures_are_those_that_the_workflow_expects(with_figures, config):
    expected = [name for name in figure_sections(config) if not name.startswith("closure")]
    folder = config.outdir / "figures"
    assert {path.stem for path in folder.glob("*.pdf")} == set(expected)
    assert {path.stem for path in folder.glob("*.png")} == {*expected, "my_own"}
    assert all(b"/Type3" not in path.read_bytes() for path in folder.glob("*.pdf"))
    assert "No closure figures" in with_figures[1]


def test_the_verdict_comes_first(config, small_fit):
    page, summary = Page(write_report(config)), small_fit.summary
    order = list(page.text)
    assert order[:3] == ["verdict", "method", "figures-tmds"]
    assert order[-3:] == ["shifts", "paper", "provenance"]
    assert "H = 2" in page.text["verdict"] and "The fit moves the PDFs" in page.text["verdict"]
    assert summary["warnings"]
    assert all(warning in page.text["verdict"] for warning in summary["warnings"])
    assert "0 of 4 replicas were set aside" in page.text["verdict"]
    rows = {row[0]: row[1:] for row in reversed(page.rows) if row}
    for name, entry in {**summary["datasets"], "all data": summary}.items():
        keys = ("points", "chi2_per_point", "points_beyond_cut", "chi2_per_point_beyond_cut")
        shown = [float(cell) for cell in rows[name][:4]]
        assert shown == pytest.approx([entry[key] for key in keys], abs=0.005)
    for name, nuisance in summary["nuisances"].items():
        assert float(rows[name][0].replace("−", "-")) == pytest.approx(nuisance["shift"], abs=0.005)
    assert "How far the shifts moved each PDF" in page.text["shifts"] and "ubar" in rows
    assert rows["pdf"] == [small_fit.provenance["input_hashes"]["pdf"]]


def test_the_method_and_the_models_are_named(config):
    page = Page(write_report(config))
    for name in LATEX_FILES:
        assert (config.outdir / name).read_text(encoding="ascii") in page.text["paper"]
    text = page.text["method"]
    assert "two stages of Fernando and Keller" in text and "a FiLM network" in text


def test_the_page_needs_no_other_file(config):
    path = write_report(config)
    tags = Page(path).tags
    embedded = [own["src"].partition(";base64,") for _, own in tags if "src" in own]
    assert {kind for kind, _, _ in embedded} == {"data:image/png", "data:image/svg+xml"}
    sources = [content for kind, _, content in embedded if kind.endswith("png")]
    pictures = [pdf.with_suffix(".png") for pdf in (config.outdir / "figures").glob("*.pdf")]
    assert {base64.b64decode(text) for text in sources} == {png.read_bytes() for png in pictures}
    anchors = {f"#{own['id']}" for _, own in tags if "id" in own}
    assert {own["href"] for _, own in tags if "href" in own} <= anchors
    assert "url(" not in path.read_text(encoding="utf-8")
    assert ("meta", {"name": "format_version", "content": str(FORMAT_VERSION)}) in tags


def test_users_text_stays_text(config):
    rows = [{HOSTILE: HOSTILE, "n": 0.123456, "ok": True}, {"n": None, "ok": False, "late": 12345}]
    tables = [{"title": HOSTILE, "rows": rows}, {"title": "Empty", "rows": []}]
    store_study(
        config, "scan", title=HOSTILE, description=HOSTILE, verdict=[HOSTILE], tables=tables
    )
    page = Page(write_report(config))
    assert page.text["study-scan"].count(HOSTILE) == 6
    assert HOSTILE in page.text["figures-tmds"]
    assert not [tag for tag, own in page.tags if tag == "script" or own.get("src") == "//elsewhere"]
    assert [HOSTILE, "0.1235", "yes", "–"] in page.rows
    assert ["–", "–", "no", "12345"] in page.rows


def test_only_current_studies_are_shown(config):
    store_study(config, "closure_check")
    store_study(config.model_copy(update={"seed": 2}), "ablation")
    text = Page(write_report(config)).text
    assert "study-closure_check" in text and "study-ablation" not in text
    assert "ablation report (its stored result is from other settings)" in text["not-run"]
    assert "closure report" in text["not-run"]
    store_study(config, "closure")
    text = Page(write_report(config)).text
    assert "study-closure" in text and "study-closure_check" not in text
    assert "closure report" not in text["not-run"]


def test_the_budget_is_drawn_while_it_is_current(config):
    store_study(config, "budget")
    (config.outdir / "tables").mkdir()
    budget_table().to_csv(config.outdir / "tables" / "budget.csv")
    assert "figures/budget.pdf" in Page(write_report(config)).text["study-budget"]
    assert (config.outdir / "figures" / "budget.pdf").exists()
    write_report(config.model_copy(update={"budget": Budget(replicas=9)}))
    assert not (config.outdir / "figures" / "budget.pdf").exists()


def test_budget_components_are_percentages_at_a_supported_place():
    _, relative = budget(budget_table(), 3.0, "band").figure.axes
    lines = {line.get_gid(): line.get_ydata() for line in relative.lines}
    for index, name in enumerate(COMPONENTS):
        assert_allclose(lines[name], index + 1)
    assert_allclose(lines["total"], 20)


def test_figures_of_another_fit_are_refused(config):
    path = config.outdir / "figures" / "captions.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"fit": "another"}))
    with pytest.raises(KperpError, match="no figures of this fit; run `kperp figures`"):
        write_report(config)
    path.unlink()
    with pytest.raises(KperpError, match="no figures of this fit; run `kperp figures`"):
        write_report(config)
