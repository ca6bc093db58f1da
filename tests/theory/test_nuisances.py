import numpy as np

from kperp.theory.nuisances import nuisances


def test_all_eigenvectors_rebuild_the_pdf_covariance_even_beyond_the_cut(nlo_inputs):
    found = nuisances(nlo_inputs.points, nlo_inputs.factors, 100)
    pdf = found.basis[:, 4:]
    np.testing.assert_allclose(pdf @ pdf.T, np.cov(np.log(nlo_inputs.factors[1:]).T), atol=1e-9)


def test_normalisations_act_on_their_own_data_set(nlo_inputs):
    found, points = nlo_inputs.nuisances, nlo_inputs.points
    assert found.names[3:6] == ["norm E605", "PDF 1", "PDF 2"]
    assert len(found.names) == 14
    np.testing.assert_array_equal(found.basis[:, 3], 0.15 * (points["dataset"] == "E605"))


def test_a_lone_member_gives_no_pdf_nuisance(nlo_inputs):
    assert len(nuisances(nlo_inputs.points, nlo_inputs.factors[:1], 10).names) == 4
