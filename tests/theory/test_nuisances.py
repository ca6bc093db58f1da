from dataclasses import replace

import numpy as np

from kperp.theory.distribution import PDF
from kperp.theory.nuisances import CollinearNuisances


def test_all_eigenvectors_rebuild_the_pdf_covariance_even_beyond_the_cut(nlo_inputs):
    theory = nlo_inputs.fitted_theory
    settings = theory.settings.model_copy(update={"pdf_eigenvectors": 100})
    pdf = CollinearNuisances(replace(theory, settings=settings)).basis(nlo_inputs.theory)
    np.testing.assert_allclose(pdf @ pdf.T, np.cov(np.log(nlo_inputs.factors[1:]).T), atol=1e-9)


def test_normalisations_act_on_their_own_data_set(nlo_inputs):
    basis, points = nlo_inputs.training_basis, nlo_inputs.points
    assert (nlo_inputs.measurements.names[3], basis.shape[1]) == ("norm E605", 14)
    np.testing.assert_array_equal(basis[:, 3], 0.15 * (points["dataset"] == "E605"))


def test_a_lone_member_gives_no_pdf_nuisance(nlo_inputs):
    theory = nlo_inputs.fitted_theory
    assert CollinearNuisances(replace(theory, set_factors={PDF: theory.factors[:1]})).names == []
