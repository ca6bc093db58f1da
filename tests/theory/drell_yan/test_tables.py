from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import j0

from kperp.errors import KperpError
from kperp.numerics.b_grid import b_grid
from kperp.numerics.quadrature import gauss
from kperp.pdf.sets import load_wide_pdf
from kperp.theory.drell_yan.electroweak import alpha, charge_squared
from kperp.theory.drell_yan.leptons import LeptonCuts, acceptance
from kperp.theory.drell_yan.nodes import coarse_nodes
from kperp.theory.drell_yan.tables import CrossSectionTables
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.sudakov import Sudakov
from kperp.theory.resummed.tmd import PerturbativeTmd


def bins(*edges):
    return list(pairwise(edges))


def cuts(pT, low, high):
    return {"lepton_pT": pT, "lepton_eta_low": low, "lepton_eta_high": high}


def window(sqrt_s, Q_low, Q_high, y_low=np.nan, y_high=np.nan):
    return {"sqrt_s": sqrt_s, "Q_low": Q_low, "Q_high": Q_high, "y_low": y_low, "y_high": y_high}


ATLAS = window(8000, 66, 116, 0, 0.4) | cuts(20, -2.4, 2.4) | {"qT": bins(0, 2, 4, 6, 8, 10, 13)}
LHCB = window(13000, 60, 120, 2, 4.5) | cuts(20, 2, 4.5) | {"qT": bins(0, 2.2, 3.4, 8.7, 12.8)}
CDF = window(1800, 66, 116, -np.inf, np.inf) | {"beam": "antiproton", "qT": bins(0, 0.5, 6, 13)}
PHENIX = window(200, 4.8, 8.2, 1.2, 2.2) | {"observable": "invariant", "qT": bins(0, 0.5, 1)}
FIXED = {"observable": "invariant", "z_over_a": 0.4603, "qT": [0.1, 0.7, 1.1]}
E288 = window(27.4, 5, 6) | FIXED | {"xF": 11 / 27.4 * np.sinh(0.03)}
E772 = window(38.8, 7, 8) | FIXED | {"xF": 0.2, "xF_low": 0.1, "xF_high": 0.3, "fixed_xF": True}


def gaussian(x, Q, b):
    """The factor of one hadron in the reference cross-sections."""
    return np.exp(-(0.10 + 0.01 * np.log(Q**2)) * b**2)


def structured(x, Q, b):
    """A factor with a power-law tail, and a width that rises and falls with x."""
    width = 0.05 + 0.25 * np.exp(-(np.log(x / 0.02) ** 2) / 3) + 0.1 * x
    profile = 0.7 * np.exp(-width * b**2 / 2) + 0.3 / (1 + 4 * width * b**2) ** 2
    return profile * np.exp(-0.03 * b**2 / np.sqrt(1 + b**2 / 4) * np.log(Q / 2))


def on_nodes(table, hadron):
    x1, x2, Q = (part[:, None] for part in (table.nodes.x1, table.nodes.x2, table.nodes.Q))
    return hadron(x1, Q, table.b) * hadron(x2, Q, table.b)


def predict(points, pdf, hadron=structured, fineness=1, **settings):
    table = CrossSectionTables(points, pdf, Accuracy(**settings), fineness)
    return table.cross_sections(pdf, on_nodes(table, hadron)[None])[0]


def plain_invariant(pdf, panel, Q, y, qT):
    """E d³σ/(d³q dQ) at one Q and y, straight from the TMDs in b."""
    tmd, x1, x2 = PerturbativeTmd(pdf, Accuracy()), *(Q / panel["sqrt_s"] * np.exp([y, -y]))
    edges = np.r_[0, np.geomspace(2e-3, 0.2, 10), np.arange(0.21, 0.26, 0.005), 0.3:16:0.2]
    b, db = (part.ravel() for part in gauss(edges[:-1], edges[1:], 6))
    pids = np.array([1, 2, 3, 4, 5, -1, -2, -3, -4, -5])
    in_beam = pids if panel.get("beam", "proton") == "proton" else -pids
    in_neutron = -np.array([2, 1, 3, 4, 5, -2, -1, -3, -4, -5])
    beam, proton, neutron = (
        x * tmd.b_space(ids[:, None], x, b, Q)[0] * structured(x, Q, b)
        for ids, x in ((in_beam, x1), (-pids, x2), (in_neutron, x2))
    )
    share = panel.get("z_over_a", 1)
    L = [charge_squared(q, Q) for q in pids] @ (beam * (share * proton + (1 - share) * neutron))
    born = 0.3893794e9 * 4 * alpha(Q, pdf.masses) ** 2 / (9 * Q**3)
    return born * Sudakov(pdf, Accuracy()).hard(Q) * (j0(np.outer(qT, b)) @ (b * db * L))


@pytest.mark.parametrize("order", ["NNLL", "N3LL"])
def test_cross_sections_match_the_reference(evolution_table, frame, central, order):
    rows, panels = evolution_table("cross_sections").query("order == @order"), []
    for _, group in rows.groupby("dataset", sort=False):
        row = group.iloc[0]
        panel = {"beam": row.beam, "z_over_a": row.z_over_a}
        panel |= cuts(row.lepton_pTmin, row.lepton_eta_min, row.lepton_eta_max)
        if row.y_min < row.y_max:
            panel |= window(row.sqrt_s, row.Q_min, row.Q_max, row.y_min, row.y_max)
            panel["qT"] = list(zip(group.qT_min, group.qT_max, strict=True))
        else:
            panel |= window(row.sqrt_s, row.Q_min, row.Q_max) | {"observable": "invariant"}
            panel["xF"] = (row.Q_min + row.Q_max) / row.sqrt_s * np.sinh(row.y_min)
            panel["qT"] = list(group.qT_min)
        panels.append(panel)
    found = predict(frame(*panels), central, gaussian, order=order, scale="map")
    assert_allclose(found, rows.value, rtol=3e-3)


def test_cross_sections_have_the_values_of_nangaparbat(frame, central):
    """At N³LL from NangaParbat 1.5.0 and APFEL++ 4.8.0 for NNPDF4.0, with the exact acceptance."""
    points = frame(ATLAS | {"qT": [(0, 2), (13, 16)]}, CDF | {"qT": [(4, 4.5)]}, E288)
    expected = [1.8981972, 1.5419494, 18.581536, 4.6350506, 2.9427918, 1.4790688]
    assert_allclose(predict(points, central, gaussian, scale="map"), expected, rtol=3e-3)


@pytest.mark.parametrize("scale", ["smooth", "map"])
def test_doubling_every_quadrature_changes_little(frame, central, scale):
    """The bound is a fifth of 0.15%, which is about the smallest error of ATLAS."""
    points = frame(
        ATLAS,
        ATLAS | {"y_low": 2.0, "y_high": 2.4},
        ATLAS | {"sqrt_s": 13000, "y_high": 2.5, "abs_y": True} | cuts(27, -2.5, 2.5),
        ATLAS | {"Q_low": 46, "Q_high": 66, "y_high": 2.4, "qT": bins(0, 2, 6, 8)},
        *(LHCB, CDF, PHENIX, E288, E772),
        E288 | {"Q_low": 4, "Q_high": 5},
    )
    coarse, fine = (predict(points, central, fineness=n, scale=scale) for n in (1, 2))
    assert_allclose(coarse, fine, rtol=3e-4)
    assert not np.array_equal(coarse, fine)


def test_every_measured_point_is_predicted(measured, central):
    found = predict(measured, central, gaussian, scale="map")
    assert found.shape == (766,)
    assert np.isfinite(found).all()
    # Nothing is fitted, yet each spectrum's level is within three of its normalisation errors.
    absolute = measured.assign(ratio=found / measured.value).query("observable == 'dsigma_dqT'")
    levels = absolute[absolute.fitted].groupby("panel")[["ratio", "norm"]].median()
    assert_allclose((levels.ratio - 1) / levels.norm, 0, atol=3)


@pytest.mark.parametrize("scale", ["smooth", pytest.param("map", marks=pytest.mark.slow)])
def test_doubling_moves_no_fitted_point_by_a_fifth_of_its_error(measured, central, scale):
    points = measured[measured.fitted]
    coarse, fine = (predict(points, central, fineness=n, scale=scale) for n in (1, 2))
    # Relative, since a normalised spectrum is predicted in pb/GeV.
    shifts = np.abs(coarse / fine - 1) * points.value.abs() / points.sigma
    assert len(points) == 484
    assert 0 < shifts.max(skipna=False) < 0.2


def test_a_hessian_set_serves_from_below_its_charm_mass(frame, pdfsets):
    folder, points = pdfsets / "CT18NNLO", frame(ATLAS | {"qT": bins(2, 4)}, E772)
    pdf = load_wide_pdf(str(folder), Q_range=(1.295, 1000))
    assert pdf.Q_range[0] < pdf.masses[0]
    # The replicas are pairs f ± d, and a cross-section is quadratic in the PDF.
    f, up, down = pdf.values[[0, 1, 101]]
    four, table = (
        replace(pdf, values=np.stack([f, up, down, up - f])),
        CrossSectionTables(points, pdf, Accuracy(mu0=1.295)),
    )
    of_f, of_up, of_down, of_d = table.cross_sections(four, on_nodes(table, structured)[None])
    assert (np.abs(of_up - of_down) > 0.01 * of_f).all()
    assert_allclose((of_up + of_down) / 2, of_f + of_d, rtol=2**-15)
    fine = predict(points, replace(pdf, values=f[None]), fineness=2, mu0=1.295)
    assert_allclose(of_f, fine, rtol=3e-4)


def test_a_forward_bin_ends_where_x_reaches_1(frame, central):
    """Beyond y = 3.3 only masses below 66.4 GeV are possible."""
    forward = CDF | {"y_low": 3.3}
    points = frame(forward, forward | {"Q_high": 66.4})
    wide, narrow = predict(points, central, gaussian).reshape(2, -1)
    assert narrow.all()
    assert_allclose(wide, narrow, rtol=1e-3)


@pytest.mark.parametrize("beam", ["proton", "antiproton"])
def test_a_narrow_bin_is_the_plain_integral(frame, central, beam):
    qT = np.array([0.5, 4, 15])
    panel = window(1960, 87.99, 88.01, 1.29, 1.31) | {"beam": beam, "z_over_a": 0.4, "qT": qT}
    panel |= cuts(40, -2, 2) | {"lepton_pT2": 20}
    P = acceptance(LeptonCuts(40, 20, -2, 2), 88, 1.3, qT)
    expected = 0.02**2 * 2 * np.pi * qT * P * plain_invariant(central, panel, 88.0, 1.3, qT)
    assert_allclose(predict(frame(panel), central), expected, rtol=1e-3)


def test_a_range_of_xF_is_averaged_evenly(frame, central):
    expected = sum(
        dQ * dxF / 0.2 * plain_invariant(central, E772, Q, np.arcsinh(xF * 19.4 / Q), E772["qT"])
        for Q, dQ in zip(*gauss(7, 8, 3), strict=True)
        for xF, dxF in zip(*gauss(0.1, 0.3, 3), strict=True)
    )
    assert_allclose(predict(frame(E772), central), expected, rtol=3e-4)


@pytest.mark.parametrize(
    "changes", [{}, {"beam": "antiproton"}, {"z_over_a": 0.4}, cuts(20, -1, 2)]
)
def test_a_range_of_abs_y_counts_both_signs(frame, central, changes):
    panel = window(1960, 66, 116, 0.5, 1.5) | {"qT": bins(0, 2, 8)} | changes
    points = frame(panel | {"abs_y": True}, panel, panel | {"y_low": -1.5, "y_high": -0.5})
    both, forward, backward = predict(points, central).reshape(3, -1)
    assert_allclose(both, forward + backward, rtol=2e-5)


def test_an_invariant_bin_is_the_count_over_its_volume(frame, central):
    points = frame(PHENIX, PHENIX | {"abs_y": True}, PHENIX | {"observable": "normalised"})
    invariant, both_arms, spectrum = predict(points, central).reshape(3, -1)
    assert_allclose(invariant, spectrum / (2 * np.pi * np.array([0.25, 0.75])), rtol=1e-6)
    assert_allclose(both_arms, invariant)


def test_weights_do_not_depend_on_the_other_points(frame, central):
    points = frame(ATLAS | {"qT": bins(0, 2, 10, 60, 300)}, CDF, E288)
    whole = CrossSectionTables(points, central, Accuracy()).weights(central)[0]
    for chosen in ([0], [8, 1, 5], [9]):
        part = CrossSectionTables(points.iloc[chosen], central, Accuracy()).weights(central)[0]
        for own, shared in zip(part, whole[chosen], strict=True):
            assert_allclose(own, shared[: len(own)], atol=1e-12 * np.abs(own).max(), rtol=0)
            assert not shared[len(own) :].any()


def test_weights_and_nodes_give_the_cross_sections_of_each_member(frame, wide_pdf):
    points = frame(CDF, E288, ATLAS).sample(frac=1, random_state=0)
    table = CrossSectionTables(points, wide_pdf, Accuracy())
    pdf, learned = replace(wide_pdf, values=wide_pdf.values[:18]), on_nodes(table, structured)
    W = table.weights(pdf)
    assert W.shape == (18, len(points), 15, 36)
    found = np.einsum("mitb,itb->mi", W, learned[table.nodes.of_point])
    assert_allclose(table.cross_sections(pdf, learned[None]), found)

    last = replace(pdf, values=pdf.values[17:])
    assert_allclose(found[17], predict(points, last))
    scaled = table.cross_sections(last, np.stack([learned, 2 * learned]))
    assert_allclose(scaled, [found[17], 2 * found[17]])
    assert_allclose(table.weights(replace(last, values=2 * last.values))[0], 4 * W[17], atol=1e-9)


def test_the_nodes_need_no_pdf(frame, central):
    points = frame(CDF, LHCB, E288, E772)
    nodes, table = (
        coarse_nodes(points),
        CrossSectionTables(points, central, Accuracy("NLL", "map", 2.0)),
    )
    for key in ("panel", "Q", "x1", "x2", "of_point"):
        assert_array_equal(getattr(nodes, key), getattr(table.nodes, key))
    assert_array_equal(b_grid(), table.b)
    assert (nodes.panel[nodes.of_point] == points.panel.to_numpy()[:, None]).all()
    assert nodes.x1.max() < 1


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        (E288 | {"Q_low": 1.5}, "mass bin 1.5 to 6 GeV is not between μ0 = 1.65"),
        (ATLAS | {"Q_high": 1500}, "and 1000 GeV, where the table"),
        (CDF | {"sqrt_s": 1e5}, "reaches x = .* starts at x = 1e-05"),
        (CDF | {"y_low": 4}, "where x = 1"),
        (LHCB | {"y_low": 0, "y_high": 1}, "outside the leptons' range"),
        (E288 | {"xF": 0.99, "fixed_xF": True}, "x ≥ 1"),
        (CDF | {"observable": "invariant"}, "cannot be averaged"),
        (E288 | {"observable": "dsigma_dqT"}, "needs a range of rapidity"),
        (CDF | {"beam": "pion"}, "not one of proton, antiproton"),
        (ATLAS | {"Q_low": 10, "Q_high": 20}, "no lepton pair .* passes the cuts"),
        (E288 | {"z_over_a": np.nan}, "z_over_a = nan"),
        (CDF | {"y_low": 1, "y_high": 1}, "are no range"),
        (CDF | {"qT": [(4, 2)]}, "qT from 4 to 2"),
    ],
)
def test_rows_that_cannot_be_served_are_named(frame, central, panel, message):
    with pytest.raises(KperpError, match=f"^row 4: .*{message}"):
        CrossSectionTables(frame(E288, panel), central, Accuracy())


def test_a_mixed_panel_is_refused(frame):
    with pytest.raises(KperpError, match="row 4: sqrt_s differs from row 1"):
        coarse_nodes(frame(E288, E772).assign(panel=0))


def test_a_pdf_with_another_coupling_is_refused(frame, central):
    table = CrossSectionTables(frame(E288), central, Accuracy())
    with pytest.raises(KperpError, match="differs in `couplings`"):
        table.weights(replace(central, couplings=1.01 * central.couplings))


@pytest.mark.parametrize("shape", [(3, 36), (1, 3, 72), (2, 3, 36)])
def test_a_learned_factor_of_another_shape_is_refused(frame, wide_pdf, shape):
    with pytest.raises(KperpError, match=r"needs \(members, 3, 36\), and .* has 101 members"):
        CrossSectionTables(frame(E288), wide_pdf, Accuracy()).cross_sections(
            wide_pdf, np.ones(shape)
        )
