"""TMDs at μ ≠ √ζ, against the renormalisation-group equation integrated by separate code."""

import numpy as np
import pytest
from scipy.integrate import quad

from kperp import KperpError

# For five flavours, as series in α_s/4π: the cusp anomalous dimension (Moch, Vermaseren and Vogt,
# hep-ph/0403192, and arXiv:1911.10174) and γ^V (Becher, Neubert and Pecjak, hep-ph/0607228).
CUSP = (16 / 3, 36.8436, 239.208, 141.246)
GAMMA_V = (-8, 1.14194, -249.388)


def test_two_scales_differ_by_the_anomalous_dimension(global_fit):
    Q, scales = 30.0, np.array([6.0, 30.0, 91.0])

    def slope(log_mu):
        a = float(global_fit.theory.pdf.alpha_s(np.exp(log_mu))) / (4 * np.pi)
        cusp, rest = (sum(c * a**n for n, c in enumerate(of, 1)) for of in (CUSP, GAMMA_V))
        return cusp * (2 * log_mu - np.log(Q**2)) - rest

    expected = np.exp([quad(slope, np.log(Q), np.log(mu))[0] for mu in scales])
    assert expected[2] > 1.1
    for call in (global_fit.tmd, global_fit.tmd_b):
        values = call(-1, 0.1, [[0.3], [1.0]], Q, mu=scales)
        assert values.shape == (len(global_fit), 2, 3)
        ratios = values / call(-1, 0.1, [[0.3], [1.0]], Q)
        np.testing.assert_allclose(ratios, np.broadcast_to(expected, ratios.shape), rtol=1e-5)


@pytest.mark.parametrize("mu", [0.2, -1, np.nan, 1e9, "high", [2, 3, 4]])
def test_a_bad_scale_is_refused(global_fit, mu):
    with pytest.raises(KperpError, match="mu"):
        global_fit.tmd(2, [0.1, 0.2], 0.5, 10, mu=mu)


def test_a_fit_without_evolution_has_no_second_scale(small_fit):
    with pytest.raises(KperpError, match="`mu` has no meaning here"):
        small_fit.tmd_b(2, 0.3, 1.0, 7.5, mu=2)
