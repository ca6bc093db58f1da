"""The perturbative coefficients and the couplings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kperp.errors import KperpError
from kperp.theory.drell_yan.electroweak import alpha, charge_squared
from kperp.theory.resummed import anomalous
from kperp.theory.resummed.accuracy import Accuracy
from kperp.theory.resummed.coefficients import ONE_LOOP, TWO_LOOPS

SERIES = {
    "gammaK": anomalous.gamma_K,
    "gammaF": anomalous.gamma_F,
    "K": anomalous.collins_soper,
    "H_DY": anomalous.hard,
}
CHANNELS = {"qq": "quark", "qqbar": "antiquark", "ps": "singlet", "qg": "gluon"}


def test_five_flavours_give_the_values_of_apfel():
    """From APFEL++ 4.8.0 (V. Bertone, arXiv:1708.00911)."""
    assert_allclose(anomalous.gamma_K(5), [32 / 3, 73.68718268, 478.4160664, 282.4921690])
    assert_allclose(anomalous.gamma_F(5), [8, -1.141939268, 249.3875671])
    assert_allclose(anomalous.collins_soper(5), [0, 42.58099044, 684.0910648])
    assert_allclose(anomalous.hard(5), [9.372102581, 359.3908735])


def test_every_coefficient_matches_the_reference(evolution_table):
    rows = evolution_table("anomalous").query("power_of_L == 0")
    found = [SERIES[row.quantity](row.nf)[row.power_of_a - 1] for row in rows.itertuples()]
    assert_allclose(found, rows.value, rtol=1e-9)


def test_the_matching_functions_match_the_reference(evolution_table):
    def part_of(coefficient, part, z):
        return coefficient.regular(z) if part == "regular" else getattr(coefficient, part)

    for (loops, channel, part), rows in evolution_table("matching").groupby(
        ["loops", "channel", "part"]
    ):
        z, own = rows.z.to_numpy(), (ONE_LOOP if loops == 1 else TWO_LOOPS)[CHANNELS[channel]]
        assert_allclose(part_of(own, part, z), rows.c0, rtol=1e-5, atol=2e-4)
        per_flavour = TWO_LOOPS["quark_per_flavour"]
        with_nf = part_of(per_flavour, part, z) if (loops, channel) == (2, "qq") else 0
        assert_allclose(with_nf, rows.c1, rtol=1e-5, atol=2e-4)


def test_the_couplings_match_the_reference(evolution_table, central):
    rows = evolution_table("electroweak")
    Q = rows.Q.to_numpy()
    assert_allclose(alpha(Q, central.masses), rows.alpha_em, rtol=1e-6)
    for pids, expected in (((1, -3, 5), rows.c_down), ((2, -4), rows.c_up)):
        for pid in pids:
            assert_allclose(charge_squared(pid, Q), expected, rtol=1e-8)


def test_far_below_the_Z_only_the_charge_counts():
    assert_allclose([charge_squared(pid, np.array(0.1)) for pid in (1, 2)], [1 / 9, 4 / 9], 1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"order": "N4LL"}, "N3LL"), ({"scale": "sharp"}, "smooth or map"), ({"mu0": 0}, "positive")],
)
def test_unknown_settings_are_refused(settings, message):
    with pytest.raises(KperpError, match=message):
        Accuracy(**settings)
