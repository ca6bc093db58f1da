import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0

from kperp.errors import KperpError
from kperp.numerics.quadrature import gauss
from kperp.theory.drell_yan.electroweak import alpha, charge_squared
from kperp.theory.drell_yan.nodes import coarse_nodes
from kperp.theory.drell_yan.tables import CrossSectionTables
from kperp.theory.proton.labels import LABELS, label_of
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.sudakov import Sudakov
from kperp.theory.resummed.tmd import PerturbativeTmd

QT = np.array([0.3, 1.2])
NARROW = {"sqrt_s": 100, "Q_low": 9.99, "Q_high": 10.01, "y_low": np.nan, "y_high": np.nan}
NARROW |= {"observable": "invariant", "qT": QT}
Z = {"sqrt_s": 1960, "Q_low": 66, "Q_high": 116, "y_low": -np.inf, "y_high": np.inf, "qT": [(0, 2)]}
FORWARD = Z | {"sqrt_s": 13000, "lepton_pT": 20, "lepton_eta_low": 2, "lepton_eta_high": 4.5}


def profile(label, x, Q, b):
    """One hadron's learned factor. Its width, and the x at which that peaks, depend on flavour."""
    size, peak = np.array([[1, 1.3, 0.7, 1.15, 0.85], [0.02, 0.05, 0.01, 0.005, 0.03]])[:, label]
    width = size * (0.05 + 0.25 * np.exp(-(np.log(x / peak) ** 2) / 3) + 0.1 * x)
    shape = 0.7 * np.exp(-width * b**2 / 2) + 0.3 / (1 + 4 * width * b**2) ** 2
    return shape * np.exp(-0.03 * b**2 / np.sqrt(1 + b**2 / 4) * np.log(Q / 2))


def predict(points, pdf, hadron=profile, fineness=1, flavours=True):
    table = CrossSectionTables(points, pdf, Accuracy(), fineness, flavours)
    nodes, b = table.nodes, table.b[:, None]
    N = hadron(nodes.label1, nodes.x1, nodes.Q, b) * hadron(nodes.label2, nodes.x2, nodes.Q, b)
    return table.cross_sections(pdf, N.T[None])[0]


@pytest.fixture(scope="module")
def plain(central):
    """E d³σ/d³q of NARROW at one y, straight from the TMDs in b."""
    tmd, Q = PerturbativeTmd(central, Accuracy()), 10.0
    born = 0.3893794e9 * 4 * alpha(Q, central.masses) ** 2 / (9 * Q**3)
    born *= 0.02 * Sudakov(central, Accuracy()).hard(Q)
    edges = np.r_[0, np.geomspace(2e-3, 0.2, 10), np.arange(0.21, 0.26, 0.005), 0.3:16:0.2]
    b, db = (part.ravel() for part in gauss(edges[:-1], edges[1:], 6))
    pids = np.array([1, 2, 3, 4, 5, -1, -2, -3, -4, -5])
    in_neutron = np.array([2, 1, 3, 4, 5, -2, -1, -3, -4, -5])

    def in_proton(ids, x):
        labels = np.array([[{2: 0, 1: 1, -2: 2, -1: 3}.get(pid, 4)] for pid in ids])
        return x * tmd.b_space(ids[:, None], x, b, Q)[0] * profile(labels, x, Q, b)

    def at(y, beam, z_over_a):
        x1, x2 = 0.1 * np.exp([y, -y])
        first = in_proton(pids if beam == "proton" else -pids, x1)
        second = z_over_a * in_proton(-pids, x2) + (1 - z_over_a) * in_proton(-in_neutron, x2)
        L = [charge_squared(q, Q) for q in pids] @ (first * second)
        return born * (j0(np.outer(QT, b)) @ (b * db * L))

    return at


def test_the_labels_name_the_partons():
    found = [LABELS[label_of(pid)] for pid in (2, 1, -2, -1, 3, -3, 4, -4, 5, -5)]
    assert found == ["u", "d", "ubar", "dbar", *["rest"] * 6]
    with pytest.raises(KperpError, match="no TMD for the id 21"):
        label_of(21)


@pytest.mark.parametrize(
    ("changes", "pairs"),
    [
        ({}, "02 13 20 31 44"),
        ({"beam": "antiproton"}, "00 11 22 33 44"),
        ({"z_over_a": 0.0}, "03 12 21 30 44"),
        ({"z_over_a": 0.4}, "02 03 12 13 20 21 30 31 44"),
    ],
)
def test_a_panel_has_only_the_pairs_that_annihilate(frame, changes, pairs):
    points = frame(Z | changes)
    nodes, unresolved = coarse_nodes(points, flavours=True), coarse_nodes(points)
    found = [f"{one}{two}" for one, two in zip(nodes.label1, nodes.label2, strict=True)]
    assert found == pairs.split() * (len(found) // len(pairs.split()))
    assert unresolved.label1.tolist() == unresolved.label2.tolist() == [0] * len(unresolved.Q)


def test_equal_profiles_give_the_unresolved_result(frame, central):
    def common(label, x, Q, b):
        return profile(0, x, Q, b)

    nucleus = NARROW | {"xF": -0.2, "z_over_a": 0.4}
    points = frame(Z, Z | {"beam": "antiproton"}, Z | {"z_over_a": 0.4}, FORWARD, nucleus)
    resolved, unresolved = (predict(points, central, common, flavours=on) for on in (True, False))
    assert_allclose(resolved, unresolved, rtol=1e-4)


@pytest.mark.parametrize("beam", ["proton", "antiproton"])
@pytest.mark.parametrize("z_over_a", [1.0, 0.4, 0.0])
def test_flavours_give_the_plain_integral(frame, central, plain, beam, z_over_a):
    """At one negative xF, and over ranges of y that are backward, lopsided and mirrored."""
    panel, ranges = NARROW | {"beam": beam, "z_over_a": z_over_a}, [(-1.5, -1), (-1, 0.4), (-1, 1)]
    points = frame(
        panel | {"xF": 0.2 * np.sinh(-0.8)},
        *(panel | {"y_low": low, "y_high": high} for low, high in ranges),
    )
    y, shares = gauss(0, 1, 6)
    means = [shares @ [plain(at, beam, z_over_a) for at in a + (b - a) * y] for a, b in ranges]
    expected = np.ravel([plain(-0.8, beam, z_over_a), *means])
    assert_allclose(predict(points, central), expected, rtol=3e-4)


def test_doubling_moves_no_precise_point_by_a_fifth_of_its_error(measured, central):
    """The set that moves the most, a forward one, and one on a nucleus."""
    points = measured[measured.fitted & measured.dataset.isin(["ATLAS_13TeV", "LHCb_8TeV", "E605"])]
    coarse, fine = (predict(points, central, fineness=n) for n in (1, 2))
    shifts = np.abs(coarse / fine - 1) * points.value.abs() / points.sigma
    assert 0 < shifts.max(skipna=False) < 0.2
