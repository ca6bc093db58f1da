"""The tables of nuclei, pions and ratios, against separate quadrature code."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kperp.config.physics import TheorySettings
from kperp.config.run import Config
from kperp.data.targets import target
from kperp.errors import KperpError
from kperp.theory.distribution import Window
from kperp.theory.drell_yan.members import tabulation
from kperp.theory.resummed.matching import matched
from kperp.theory.setup import setup

BINS = ("sqrt_s", "Q_low", "Q_high", "xF_low", "xF_high", "y_low", "y_high", "qT_low", "qT_high")
E615 = {"sqrt_s": 21.76, "Q_low": 4.05, "Q_high": 8.55, "qT_low": 0.5, "qT_high": 0.75}


def theory(ratio="EPPS21", pion="xFitterPI", flavours=False):
    nuclear = None if ratio == "none" else {"ratio": ratio}
    changes = {"nuclear": nuclear, "pion": pion, "flavours": flavours}
    return TheorySettings(**Config(preset="hadrons").theory.model_dump() | changes)


@cache
def central_sets(settings):
    hadrons = ["proton", "pi-", *(["W"] if settings.nuclear else [])]
    sets = [
        entry for name in hadrons for entry in setup(settings).distribution(name).collinear_sets()
    ]
    config, window = Config(preset="hadrons"), Window(1e-3, 4, 120)
    return {entry.name: entry.load(config, window).member(0) for entry in sets}


def points_of(rows):
    """Each row as a panel of its own."""
    rows = pd.DataFrame(rows).reset_index(drop=True)
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, *BINS])))
    return rows.assign(
        panel=rows.index,
        source="row",
        observable=rows.get("observable", "dsigma_dqT"),
        Q=(rows["Q_low"] + rows["Q_high"]) / 2,
        qT=(rows["qT_low"] + rows["qT_high"]) / 2,
        xF=(rows["xF_low"] + rows["xF_high"]) / 2,
        fixed_xF=True,
        z_over_a=[target(name).z_over_a for name in rows["target"]],
    )


def gaussian(hadron, label, x, Q, b):
    return np.exp(-(0.10 + 0.01 * np.log(Q**2)) * b**2)


def structured(hadron, label, x, Q, b):
    """A width that depends on the hadron, the flavour and x, so that no fold can hide."""
    width = (0.08 + 0.04 * label) * x**-0.15 + np.where(hadron == "proton", 0, 0.1 * x)
    return np.exp(-width * b**2 - 0.02 * b**2 * np.log(Q))


def cross_sections(rows, settings, factor=gaussian, a=0.0, fineness=1):
    sets = central_sets(settings.model_copy(update={"flavours": False}))
    tables = tabulation(points_of(rows), sets["pdf"], settings, fineness)
    nodes, b = tables.nodes, tables.b
    Q = nodes.Q[:, None]
    beam = factor(nodes.hadron1[:, None], nodes.label1[:, None], nodes.x1[:, None], Q, b)
    nucleon = factor("proton", nodes.label2[:, None], nodes.x2[:, None], Q, b)
    A = np.array([target(name).nuclei[0].A for name in nodes.hadron2])
    broadening = np.exp(-a * (np.cbrt(A)[:, None] - 1) * b**2 / 4)
    return tables.cross_sections(sets["pdf"], (beam * nucleon * broadening)[None], sets)[0]


@pytest.mark.parametrize("flavours", [False, True])
def test_cross_sections_match_the_reference(shared, flavours):
    reference = pd.read_csv(shared / "hadrons/reference/cross_sections.csv")
    reference["pion_set"] = reference["pion_set"].fillna("xFitterPI")
    misses = []
    for (ratio, pion, a), rows in reference.groupby(["modification", "pion_set", "a"]):
        computed = cross_sections(rows, theory(ratio, pion, flavours), a=a)
        misses += list(computed / rows["value"] - 1)
    assert len(misses) == 50
    assert np.abs(misses).max() < 3e-3


def test_the_pions_matched_pdfs_match_the_reference(shared):
    reference = pd.read_csv(shared / "hadrons/reference/pion_pdf.csv")
    for name, rows in reference.groupby("pion_set"):
        settings = theory(pion=name)
        table, pion = central_sets(settings)["pion"], setup(settings).distribution("pi-")
        where = rows["x"].to_numpy(), rows["mu"].to_numpy()
        assert_allclose(table.xf(-2, *where)[0], rows["x_ubar"], rtol=2e-3)
        of_ubar = matched(table, pion.accuracy).xf(-2, *where)[0]
        assert_allclose(of_ubar, rows["matched_x_ubar"], rtol=2e-3)


def test_a_compound_is_the_mean_over_its_nucleons():
    row = E615 | {"beam": "pi+", "xF_low": 0.1, "xF_high": 0.4}
    rows = [row | {"target": name} for name in ("NH3", "N", "p")]
    ammonia, nitrogen, proton = cross_sections(rows, theory(flavours=True), structured, a=0.03)
    assert ammonia == pytest.approx((14 * nitrogen + 3 * proton) / 17, rel=1e-9)


@pytest.mark.parametrize("beam", ["proton", "antiproton", "pi-"])
def test_all_rapidities_are_the_same_in_xF_x2_and_y(beam):
    """Each kind of range has nodes of its own, and only that of y is folded."""
    row = E615 | {"beam": beam, "target": "W"}
    ranges = {
        "xF": [(-1, -0.1), (-0.1, 0.3), (0.3, 0.9), (0.9, 1)],
        "x2": [(0, 0.1), (0.1, 0.4), (0.4, 1)],
        "y": [(-3, -0.4), (-0.4, 0.6), (0.6, 3)],
    }
    totals = []
    for name, pieces in ranges.items():
        rows = [row | {f"{name}_low": low, f"{name}_high": high} for low, high in pieces]
        totals.append(cross_sections(rows, theory(flavours=True), structured, a=0.02).sum())
    assert_allclose(totals, totals[0], rtol=2e-3)


def test_a_range_that_is_even_in_y_is_not_doubled_on_a_nucleus():
    row = {"sqrt_s": 8160, "Q_low": 60, "Q_high": 120, "qT_low": 0, "qT_high": 2.5}
    row |= {"beam": "proton", "target": "Pb"}
    ranges = [(-2, 2), (-2, 0), (0, 2)]
    rows = [row | {"y_low": low, "y_high": high} for low, high in ranges]
    whole, backward, forward = cross_sections(rows, theory(flavours=True), structured)
    assert whole == pytest.approx(backward + forward, rel=1e-3)
    assert backward > 1.1 * forward


def test_the_widest_bins_have_converged():
    E866 = {"sqrt_s": 38.8, "Q_low": 7, "Q_high": 8, "xF_low": 0.13, "xF_high": 0.93}
    E537 = {"sqrt_s": 15.34, "Q_low": 4, "Q_high": 9, "xF_low": 0.7, "xF_high": 0.8}
    rows = [
        E615 | {"target": "W"} | bins | {"beam": beam}
        for bins, beam in ((E866, "proton"), (E537, "pi-"))
    ]
    coarse, fine = (
        cross_sections(rows, theory(flavours=True), structured, 0.02, fineness)
        for fineness in (1, 2)
    )
    assert_allclose(coarse, fine, rtol=1e-3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"target": "U"}, r"9 ≤ A ≤ 208, and not A = 238"),
        ({"target": "LiD"}, r"and not A = 7"),
        ({"xF_low": 0.99, "xF_high": 1}, "lies at x ≥ 1"),
    ],
)
def test_rows_beyond_the_theory_are_refused(row, message):
    row = E615 | {"beam": "proton", "target": "W", "xF_low": 0, "xF_high": 0.1} | row
    with pytest.raises(KperpError, match=message):
        cross_sections([row], theory())
