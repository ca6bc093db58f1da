import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

from kperp.cli import main
from kperp.errors import KperpError
from kperp.pdf.hessian import sample_hessian
from kperp.pdf.info import read_info
from kperp.pdf.sets import load_pdf, read_table
from kperp.pdf.table import PIDS
from kperp.resources import DEFAULT_SET

X, Q = np.array([[0.013], [0.2], [0.61]]), np.array([3.1, 4.99, 5.01, 17])


def test_a_set_is_reproduced_on_both_sides_of_a_threshold(toy, monkeypatch):
    toy.write(Path("my sets/Toy"), step=1.1)
    monkeypatch.setenv("LHAPDF_DATA_PATH", "my sets")
    result = CliRunner().invoke(main, ["tabulate-pdf", "Toy", "toy.h5"])
    assert result.exit_code == 0, result.output
    table = read_table(Path("toy.h5"))
    for pid in PIDS:
        expected = np.multiply.outer([1, 1.25, 0.75], toy.xf(pid, X, Q) * np.where(Q > 5, 1.1, 1))
        assert_allclose(table.xf(pid, X, Q), expected, rtol=3e-4)
    assert_allclose(table.alpha_s(Q), toy.alpha_s(Q), rtol=1e-4)
    assert "A. Toy" in table.description


def test_the_digest_follows_the_content_not_the_place(toy):
    first = load_pdf(str(toy.write(Path("a/Toy"))))
    moved = load_pdf(str(shutil.copytree("a/Toy", "b/renamed")))
    other = load_pdf(str(toy.write(Path("c/Toy"), scales=(1.0, 1.25, 0.7))))
    assert (moved.name, moved.digest) == ("Toy", first.digest)
    assert other.digest != first.digest


def test_the_window_widens_up_to_the_range_of_the_set(toy):
    table = load_pdf(str(toy.write(Path("Toy"))), Q_range=(4, 91), x_min=1e-5)
    assert (table.Q_range, table.x_range) == ((3, 40), (1e-3, 1))
    assert_allclose(table.xf(2, 2e-3, 38)[0], toy.xf(2, 2e-3, 38), rtol=3e-4)


@pytest.mark.parametrize("window", [{"Q_range": (4, 25)}, {"Q_range": (2, 9)}, {"x_min": 0.005}])
def test_the_embedded_table_is_not_used_beyond_its_window(window):
    with pytest.raises(KperpError, match=f"kperp fetch-pdf {DEFAULT_SET}"):
        load_pdf(DEFAULT_SET, **window)


def test_the_full_set_takes_over_only_beyond_the_window(toy):
    toy.write(Path("pdfsets", DEFAULT_SET))
    assert load_pdf(DEFAULT_SET, Q_range=(4, 18)).members == 101
    assert load_pdf(DEFAULT_SET, Q_range=(4, 25)).members == 3


def test_a_missing_set_names_the_remedy():
    with pytest.raises(KperpError, match="kperp fetch-pdf Toy"):
        load_pdf("Toy")


def test_member_0_alone_says_that_it_has_no_uncertainty(toy):
    table = load_pdf(str(toy.write(Path("Toy"), scales=[1.0], NumMembers=101)))
    assert table.members == 1
    assert "no PDF uncertainty" in table.description


@pytest.mark.parametrize(
    ("error_type", "level", "spread"),
    [
        ("replicas+as", None, 0.2),
        ("hessian+as", 90, 0.2 / 1.644854),
        ("symmhessian+as", None, np.hypot(0.3, 0.1)),
    ],
)
def test_errors_are_sampled_at_68_percent_without_variations(toy, error_type, level, spread):
    scales = (1.0, 1.3, 0.9, 5.0, 6.0)
    toy.write(Path("Toy"), scales, ErrorType=error_type, ErrorConfLevel=level)
    table = load_pdf("Toy")
    values = table.xf(2, 0.2, 7) / toy.xf(2, 0.2, 7)
    assert table.members == (3 if error_type.startswith("replicas") else 201)
    assert_allclose([values[0], values[1:].std()], [1, spread], rtol=3e-4)
    assert "left out" in table.description


def test_every_kind_of_variation_is_counted(toy):
    folder = toy.write(Path("Toy"), [1.0] * 7, ErrorType="Replicas+alphas+#fit*$foo")
    assert len(read_info(folder).files) == 3


@pytest.mark.parametrize("directions", [3, 100, 130])
def test_sampling_has_the_hessian_mean_and_covariance(directions):
    values = np.random.default_rng(1).normal(size=(directions + 1, 5))
    sampled = sample_hessian(values, symmetric=True, confidence=68.268949)
    shifts = values[1:] - values[0]
    assert_array_equal(sampled[0], values[0])
    assert_allclose(sampled[1:].mean(axis=0), values[0], atol=1e-12)
    assert_allclose(np.cov(sampled[1:].T, ddof=0), shifts.T @ shifts, rtol=1e-6)
    assert_array_equal(sampled, sample_hessian(values, symmetric=True, confidence=68.268949))


def test_force_positive_is_honoured(toy):
    table = load_pdf(str(toy.write(Path("Toy"), (1.0, 1.0, -1.0), ForcePositive=1)))
    assert_allclose(table.xf(2, 0.2, 7) / toy.xf(2, 0.2, 7), [1, 1, 0], atol=3e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"NumMembers": 5}, r"lacks 2 of 5 members, first Toy_0003\.dat"),
        ({"ErrorType": None}, "cannot sample ErrorType 'unknown'"),
        ({"ErrorType": "hessian", "NumMembers": 4}, "NumMembers 4 does not fit"),
        ({"ErrorType": "hessian", "ErrorConfLevel": 0.9}, "in percent"),
        ({"Particle": 211}, "give a proton set"),
        ({"QMin": "low"}, "QMin: Input should be a valid number"),
        ({"QMin": 30.0}, "none of 3 ≤ Q ≤ 20"),
        ({"XMax": 0.9}, "reaches x = 1"),
        ({"pids": (-3, -2, -1, 1, 2, 3, 4)}, "lacks parton 21"),
        ({"scales": (1.0, 1.0, np.nan)}, r"Toy_0002\.dat"),
    ],
)
def test_an_unusable_set_is_refused(toy, keys, message):
    with pytest.raises(KperpError, match=message):
        load_pdf(str(toy.write(Path("Toy"), **keys)))


@pytest.mark.parametrize(("ending", "message"), [("", "is cut short"), ("\n---\n", r":\d+: ")])
def test_a_damaged_member_is_named(toy, ending, message):
    path = toy.write(Path("Toy")) / "Toy_0001.dat"
    path.write_text(path.read_text()[:-5000] + ending)
    with pytest.raises(KperpError, match=rf"Toy_0001\.dat ?{message}"):
        load_pdf("Toy")


STAND_IN = """
import os
from pathlib import Path

class mkPDF:
    def __init__(self, name, member):
        first = Path(os.environ["LHAPDF_DATA_PATH"].split(":")[0])
        assert "A. Toy" in (first / name / f"{name}.info").read_text()
        self.member = member
    def xfxQ(self, pid, xs, Qs):
        return [(self.member + 1) * pid * x * (1 - x) / Q for x, Q in zip(xs, Qs, strict=True)]
    def alphasQ(self, Q):
        return 0.5
"""


def test_lhapdf_is_used_where_it_imports(toy, tmp_path, monkeypatch):
    (tmp_path / "lhapdf.py").write_text(STAND_IN)
    monkeypatch.syspath_prepend(tmp_path)
    table = load_pdf(str(toy.write(Path("Toy"), AlphaS_Type="analytic")))
    assert_allclose(table.xf(21, X, Q)[2], 3 * 21 * X * (1 - X) / Q, rtol=1e-4)
    assert_allclose(table.alpha_s(7), 0.5)


def test_neopdf_is_not_trusted_with_a_computed_coupling(toy, tmp_path, monkeypatch):
    (tmp_path / "lhapdf.py").write_text("raise ImportError")
    monkeypatch.syspath_prepend(tmp_path)
    table = load_pdf(str(toy.write(Path("Toy"), AlphaS_Type="analytic")))
    assert_allclose(table.xf(2, 0.2, 7)[0], toy.xf(2, 0.2, 7), rtol=3e-4)
    with pytest.raises(KperpError, match="install LHAPDF"):
        table.alpha_s(7)
