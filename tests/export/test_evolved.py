"""The grids and the model of an evolved fit, read back as their users read them."""

import shutil

import numpy as np
import pytest
from export.test_grids import coarse, info, with_mean
from support import snakemake

import kperp
from kperp.analysis.intervals import band
from kperp.analysis.total_file import write_total
from kperp.config.loading import load_config, validated
from kperp.export import shared_members
from kperp.export.grids import export_grids
from kperp.export.knots import Knots
from kperp.export.subject import Subject

PIDS = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])
FORMATS = ["neopdf", "lhagrid", "tmdlib"]
# Of a member. With the mean, 48 replicas then stay under 1.5 GB.
MEGABYTES = {"neopdf": 3.6, "lhagrid": 17, "tmdlib": 10}
# This share of each flavour's points may err by more than this multiple of the allowed error.
SHARE = {"neopdf": 0.005, "lhagrid": 0.01, "tmdlib": 0.01}
MULTIPLE = {"neopdf": 1, "lhagrid": 2, "tmdlib": 2}


@pytest.fixture(scope="module")
def between_knots(global_fit):
    """Random (x, k, Q), each member's F there, and the error allowed (infinite if not judged).

    The last 16 values of Q lie just above the bottom's mass.
    """
    rng = np.random.default_rng(3)
    Q = np.r_[2 * 100 ** rng.uniform(size=64), 4.92 + 2 * rng.uniform(size=16) ** 2][:, None, None]
    x = np.c_[1e-4 * 8000 ** rng.uniform(size=(80, 3)), rng.uniform(0.05, 0.8, (80, 2))][..., None]
    k = 0.01 * (Q / 0.01) ** np.sqrt(rng.uniform(size=(80, 1, 12)))
    from_zero = np.concatenate([0 * Q, k], axis=-1)
    replicas = np.stack([x * global_fit.tmd(pid, x, from_zero, Q) for pid in PIDS], axis=1)
    true, (_, low, high) = with_mean(replicas), band(replicas)
    judged = true > 0.01 * np.abs(true).max(axis=-1, keepdims=True)
    allowed = np.where(judged, np.maximum(0.005 * true, (high - low) / 20), np.inf)
    return (x, k, Q), true[..., 1:], allowed[..., 1:]


@pytest.fixture(scope="module")
def coarse_export(global_fit, tmp_path_factory):
    return coarse(global_fit, tmp_path_factory.mktemp("evolved"), density=0.5)


@pytest.mark.parametrize(
    "kind", ["neopdf", *(pytest.param(kind, marks=pytest.mark.slow) for kind in FORMATS[1:])]
)
def test_grid_is_small_and_matches_the_fit(global_fit, between_knots, tmp_path, read, caplog, kind):
    export_grids(global_fit, validated({"outdir": tmp_path, "export": {"formats": [kind]}}))
    export, (at, true, allowed) = tmp_path / "export", between_knots
    size = sum(path.stat().st_size for path in export.rglob("kperp*.*"))
    assert size / (len(global_fit) + 1) < MEGABYTES[kind] * 1e6

    # Parsing text takes seconds a member.
    own = {"neopdf": [0, 1, 2, 3, 4], "lhagrid": [0, 3], "tmdlib": [3]}[kind]
    errors = np.abs(read(export, kind, own, PIDS, *at) - true[own])
    excess, judged = errors / (MULTIPLE[kind] * allowed[own]), np.isfinite(allowed[own])
    for scales in (slice(-16), slice(-16, None)):
        missed, count = (each[:, :, scales].sum(axis=(0, 2, 3, 4)) for each in (excess > 1, judged))
        assert count.min() > 500
        assert (missed / count).max() < SHARE[kind]
    assert excess.max() < 3
    assert max(info(export, kind)["KperpShareOverBound"]) < SHARE[kind]
    assert "Warning" not in caplog.text
    shutil.rmtree(export)


@pytest.mark.parametrize("kind", FORMATS)
def test_the_export_finds_the_misses_that_a_reader_finds(coarse_export, between_knots, read, kind):
    at, true, allowed = between_knots
    excess = (
        np.abs(read(coarse_export, kind, range(5), PIDS, *at) - true) / allowed / MULTIPLE[kind]
    )
    found = (excess > 1).sum() / np.isfinite(allowed).sum()
    assert found > 0.05
    stated = np.mean(info(coarse_export, kind)["KperpShareOverBound"])
    assert stated == pytest.approx(found, rel=0.4)


def test_ranges_are_honoured_and_misses_are_named(global_fit, tmp_path, caplog):
    export = coarse(global_fit, tmp_path, formats=["tmdlib"], x_range=[0.01, 0.5], Q_range=[2, 4])
    stated = info(export, "tmdlib")
    assert [stated[key] for key in ("XMin", "XMax", "QMin", "QMax")] == [0.01, 0.5, 2, 4]
    assert "between the knots of the tmdlib grid" in caplog.text
    # Below its mass the bottom is zero, and so cannot miss.
    assert "ubar (" in caplog.text
    assert "bbar (" not in caplog.text


@pytest.mark.parametrize("kind", FORMATS)
def test_metadata_say_what_the_set_is(coarse_export, global_fit, kind):
    stated = info(coarse_export, kind)
    assert [stated[key] for key in ("XMin", "XMax", "QMin", "QMax")] == [1e-4, 0.8, 2, 200]
    assert (stated["Flavors"], stated["NumFlavors"]) == (PIDS.tolist(), 5)
    assert (stated["LogarithmicOrder"], stated["OrderQCD"]) == ("N3LL", 2)
    assert "mu = sqrt(zeta) = Q" in stated["Convention"]
    assert "(ln x, ln Q)" in stated["Support"]
    np.testing.assert_allclose(stated["SupportQ"], global_fit.support.outline[:, 1])
    assert stated["KperpPdfsShifted"]
    assert ("KperpKnotValues" in stated) == (kind == "lhagrid")
    assert not {"HeavyFlavors", "ProfileKtMax", "KperpHardFactor"} & stated.keys()


def test_a_window_that_ends_on_the_edge_of_a_block_meets_the_bound(global_fit, tmp_path, caplog):
    window = {"formats": ["neopdf"], "x_range": [0.01, 0.02], "Q_range": [4.91, 6.3960001]}
    export_grids(global_fit, validated({"outdir": tmp_path, "export": window}))
    assert max(info(tmp_path / "export", "neopdf")["KperpShareOverBound"]) < SHARE["neopdf"]
    assert "Warning" not in caplog.text


def test_the_bottom_starts_at_its_mass(coarse_export, read):
    Q = info(coarse_export, "lhagrid")["MBottom"] * np.array([0.999, 2])
    below, above = read(coarse_export, "lhagrid", [0], [5], 0.01, 0.5, Q).ravel()
    assert abs(below) < 1e-9 * above


def test_neopdf_answers_from_the_block_of_the_scale_at_any_k(coarse_export, read):
    below, above = read(coarse_export, "neopdf", [0], [5], 0.01, [1, 50, 199], [[4.9], [30]])[0, 0]
    assert abs(below).max() < 1e-9 * abs(above).min()


def test_the_total_band_is_stored_as_the_replicas_are(global_run, tmp_path, read):
    workdir = shutil.copytree(global_run, tmp_path / "run")
    config = load_config(workdir / "config.yaml", {"outdir": str(workdir / "results" / "global")})
    fit = kperp.load(config.outdir)
    runs = {"first": fit.part(slice(2)), "last": fit.part(slice(2, 4))}
    # The weights make a shift that outweighs the replica itself.
    write_total(config, fit, runs, {"half": {"first": 300, "last": -300}})
    fit = kperp.load(config.outdir)
    box = {"x_range": [0.01, 0.011], "Q_range": [9, 10], "density": 0.5}
    export = coarse(fit, tmp_path, formats=["lhagrid"], **box)
    k = np.geomspace(0.02, 0.1, 200)
    members = 0.01 * fit.total.tmd(2, 0.01, k, 9.0)
    row = members[:, 0].argmax()
    assert members[row, 0] > 2 * members[:, 0].mean()
    found = read(export, "lhagrid", [row + 1], [2], 0.01, k, 9.0, name="kperp_total").ravel()
    # Chords through the true values would be 1.3% too high on average.
    assert np.mean(found / members[row]) == pytest.approx(1, abs=0.004)


def test_members_do_not_depend_on_how_many_are_in_hand(global_fit, monkeypatch):
    x, Q, k = np.array([0.1]), np.array([9.0]), np.array([0.5, 1])
    monkeypatch.setattr(shared_members, "_MOST_REPLICAS", 3)
    subject = Subject(global_fit, global_fit.replicas["number"])
    found = dict(shared_members.members_on(subject, Knots(x, Q, k, scaled=False)))
    for number, true in enumerate(with_mean(x * global_fit.tmd(-1, x, k, Q))):
        np.testing.assert_allclose(found[number][0][PIDS == -1].ravel(), true, rtol=1e-4)


def test_the_slope_is_the_only_model(global_run, global_fit, tmp_path):
    import keras

    workdir, name = shutil.copytree(global_run, tmp_path / "run"), "replica_0002_slope.keras"
    snakemake(workdir, f"results/global/export/models/{name}")
    folder = workdir / "results" / "global" / "export" / "models"
    assert [path.name for path in folder.iterdir()] == [name]
    slope, k = keras.saving.load_model(folder / name), np.linspace(0, 1, 201)
    for pid in (2, -1):
        x, label = global_fit.theory.network_inputs(pid, np.array(0.1), np.array(8.0))
        slopes = np.ravel(slope(np.stack(np.broadcast_arrays(x, k, label), axis=1)))
        centre, edge = global_fit.profile(0.1, k[[0, -1]], 8.0, pid)[1]
        assert np.exp(-np.trapezoid(slopes, k)) == pytest.approx(edge / centre, rel=2e-3)
