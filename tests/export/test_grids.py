"""The grids, read back as their users read them."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from neopdf import writer
from support import kperp, write_config

from kperp.config.export import Export
from kperp.config.loading import validated
from kperp.errors import KperpError
from kperp.export.grids import export_grids
from kperp.export.knots import make_box
from kperp.export.refine import member_knots
from kperp.export.subject import Subject
from kperp.io.files import atomic_folder
from kperp.numerics.radial import gauss

PIDS = [-3, -2, -1, 1, 2, 3]
BOUNDS = {"neopdf": 0.005, "lhagrid": 0.02, "tmdlib": 0.02}
# Relative errors are judged away from the zeros of a sea quark, and above the far tail.
SMALLEST_XF, SHARE_OF_PEAK = 1e-3, 1e-2


def supported_points(fit, count):
    rng = np.random.default_rng(7)
    x, k, Q = rng.uniform([0.1, 0.01, 4], [0.7, 3, 18], (count, 3)).T
    inside = fit.supported(x, k, Q)
    return x[inside], k[inside], Q[inside]


def with_mean(replicas):
    return np.concatenate([replicas.mean(axis=0, keepdims=True), replicas])


def collinear(fit, x, Q):
    return with_mean(np.stack([x * fit.collinear(pid, x, Q) for pid in PIDS], axis=1))


def expected(fit, x, k, Q):
    return with_mean(np.stack([x * fit.tmd(pid, x, k, Q) for pid in PIDS], axis=1))


def info(export, kind, name="kperp"):
    if kind == "neopdf":
        path = export / f"{name}.neopdf.lz4"
        assert path.exists()
        return yaml.safe_load(writer.extract_metadata(str(path)).set_desc())
    return yaml.safe_load((export / kind / name / f"{name}.info").read_text(encoding="utf-8"))


def members_of(kind):
    # Parsing YAML takes seconds a member.
    return [0, 4] if kind == "tmdlib" else [0, 1, 2, 3, 4]


def check_between_knots(exported, fit, read, kind):
    x, k, Q = supported_points(fit, 5000)
    members = members_of(kind)
    true, peak = (expected(fit, x, at, Q)[members] for at in (k, 0))
    judged = (collinear(fit, x, Q)[members] > SMALLEST_XF) & (true > SHARE_OF_PEAK * peak)
    assert judged.mean(axis=(0, 2)).min() > 0.5
    found = read(exported, kind, members, PIDS, x, k, Q)
    np.testing.assert_allclose(found[judged], true[judged], rtol=BOUNDS[kind])
    # The export's own check is to be believed: it finds about what the readers find.
    worst = np.abs(found[judged] / true[judged] - 1).max()
    assert 0.8 * worst < info(exported, kind)["KperpInterpolationError"] < BOUNDS[kind]


def check_integral(exported, fit, read, kind):
    x, _, Q = supported_points(fit, 200)
    # TMDlib's KtMin is reached only at the lowest Q.
    k, weights = gauss(128, 0.005 if kind == "tmdlib" else info(exported, kind)["KtMin"], 5)
    members = members_of(kind)
    found = read(exported, kind, members, PIDS, x[:, None], k, Q[:, None]) @ (
        2 * np.pi * k * weights
    )
    true = collinear(fit, x, Q)[members]
    judged = true > SMALLEST_XF
    assert judged.mean(axis=(0, 2)).min() > 0.5
    np.testing.assert_allclose(found[judged], true[judged], rtol=0.005)


@pytest.mark.parametrize("kind", BOUNDS)
def test_grid_matches_the_fit_between_knots(exported, fit, read, kind):
    check_between_knots(exported, fit, read, kind)


@pytest.mark.parametrize("kind", BOUNDS)
def test_grid_integrates_to_the_collinear_pdf(exported, fit, read, kind):
    check_integral(exported, fit, read, kind)


@pytest.mark.slow
@pytest.mark.parametrize("kind", BOUNDS)
def test_knots_follow_the_rough_replicas_of_the_paper_preset(small_fit, tmp_path, read, kind):
    export_grids(small_fit, validated({"outdir": tmp_path, "export": {"formats": [kind]}}))
    check_between_knots(tmp_path / "export", small_fit, read, kind)
    check_integral(tmp_path / "export", small_fit, read, kind)
    shutil.rmtree(tmp_path / "export")  # hundreds of megabytes


@pytest.mark.parametrize("kind", ["neopdf", "lhagrid"])
def test_grid_is_zero_from_k_max_on(exported, read, kind):
    inside, *beyond = read(exported, kind, [0], [2], 0.3, np.array([4, 5, 7]), 8.0).ravel()
    assert inside > 0
    np.testing.assert_allclose(beyond, 0, atol=1e-12 * inside)


@pytest.mark.parametrize("kind", BOUNDS)
def test_metadata_gives_the_support_and_the_source(exported, fit, kind):
    stated = info(exported, kind)
    outline = np.transpose([stated["SupportX"], stated["SupportQ"]])
    np.testing.assert_allclose(outline, fit.support.outline, atol=1e-6)
    assert (outline >= [stated["XMin"], stated["QMin"]]).all()
    assert (outline <= [stated["XMax"], stated["QMax"]]).all()
    assert (stated["NumMembers"], stated["KperpExportVersion"]) == (5, 1)
    assert stated["KperpPdfMembers"] == fit.replicas["member"].tolist()


def test_tmdlib_has_the_keys_that_its_library_needs(exported):
    stated = info(exported, "tmdlib")
    assert (stated["AlphaS_OrderQCD"], stated["SetIndex"]) == (1, 0)
    grid = (exported / "tmdlib/kperp/kperp_0000.yaml").read_text().partition("TMDs:")[0]
    k = np.outer(*map(yaml.safe_load(grid).get, ("Qg", "qToQg")))
    assert (stated["KtMin"], stated["KtMax"]) == pytest.approx((k.min(), k.max()))


def test_the_set_says_where_pdfxtmd_starts(exported, read):
    stated = info(exported, "lhagrid")
    k = stated["KtMin"] * np.array([0.99, 1])
    below, at_the_edge = read(exported, "lhagrid", [0], [2], 0.3, k, 8.0).ravel()
    assert below == 0 < at_the_edge
    assert f"returns 0 below KtMin = {stated['KtMin']:g} GeV" in stated["BelowKtMin"]


def coarse(fit, outdir, **settings):
    export_grids(
        fit, validated({"outdir": outdir, "export": {"density": 0.25, "refinement": 1, **settings}})
    )
    return outdir / "export"


def test_any_text_survives_and_coarse_knots_are_reported(small_fit, tmp_path, read, caplog):
    text = "Müller: \"χ²\" #1 \\ 100%s {x} 'a' 🙂"
    export = coarse(
        small_fit, tmp_path, name="2025.v1", authors=text, reference="no", description="a\n---\tb"
    )
    for kind, bound in BOUNDS.items():
        stated = info(export, kind, "2025.v1")
        assert [stated[key] for key in ("Authors", "Reference", "SetDesc")] == [
            text,
            "no",
            "a --- b",
        ]
        assert read(export, kind, [0], [2], 0.3, 0.5, 8.0, name="2025.v1") > 0
        assert stated["KperpInterpolationError"] > bound
        assert f"between the knots of the {kind} grid" in caplog.text


def knot_counts(fit, **settings):
    settings = Export(**settings)
    subject = Subject(fit, fit.replicas["number"])
    box = make_box(subject, settings, "lhagrid", 0.01)
    return np.array([knots.size for _, knots in member_knots(subject, settings, box, "lhagrid")])


def test_refinement_limits_each_members_knots(small_fit):
    plain, held, free = (knot_counts(small_fit, refinement=most) for most in (1, 2, None))
    assert len(set(plain)) == 1 < len(set(free))
    assert (free > 2 * plain).all()
    np.testing.assert_allclose(held, 2 * plain, rtol=0.1)


def test_a_full_disk_is_found_before_the_old_set_is_touched(small_fit, tmp_path, monkeypatch):
    export = coarse(small_fit, tmp_path)
    before = {path: path.read_bytes() for path in export.rglob("*") if path.is_file()}
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=3 * 10**7))
    with pytest.raises(KperpError, match=r"neopdf and lhagrid grids need about .* 0.03 GB free"):
        coarse(small_fit, tmp_path, density=1)
    assert {path: path.read_bytes() for path in export.rglob("*") if path.is_file()} == before


def test_a_job_with_too_little_memory_is_told_so(small_fit, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "10")
    with pytest.raises(KperpError, match=r"needs about .* of memory.*cluster\.memory_mb"):
        coarse(small_fit, tmp_path, density=1)
    assert coarse(small_fit, tmp_path, density=1, formats=["tmdlib"]).exists()


def test_ranges_are_honoured(small_fit, tmp_path):
    export = coarse(small_fit, tmp_path, x_range=[0.01, 0.995], Q_range=[3, 3.1])
    for kind in BOUNDS:
        stated = info(export, kind)
        assert (stated["XMin"], stated["XMax"], stated["QMin"]) == (0.01, 1, 3)


@pytest.mark.parametrize(
    "settings", [{"name": "../up"}, {"name": "a\n"}, {"x_range": [0.5, 0.2]}, {"formats": []}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(KperpError, match=f"export.{next(iter(settings))}"):
        validated({"export": settings})


def test_a_set_is_replaced_whole_or_not_at_all(tmp_path):
    folder = tmp_path / "set"
    folder.mkdir()
    (folder / "old").touch()
    with pytest.raises(KperpError, match="cannot write"), atomic_folder(folder) as scratch:
        (scratch / "half").touch()
        raise OSError("disk full")
    assert {path.name for path in tmp_path.rglob("*")} == {"set", "old"}
    with atomic_folder(folder) as scratch:
        (scratch / "new").touch()
    assert {path.name for path in tmp_path.rglob("*")} == {"set", "new"}


def test_export_without_a_fit_says_so(tmp_path):
    write_config(tmp_path)
    assert "tmd.h5 is missing" in kperp(tmp_path, "export", succeed=False)
