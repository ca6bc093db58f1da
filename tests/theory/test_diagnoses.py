"""A table in the wrong unit, and a target that the theory cannot use, are named before training."""

from dataclasses import replace

import pytest

import kperp
from kperp.config.run import Config
from kperp.inputs import build_inputs


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_the_evolved_theory_names_each_data_set_in_a_wrong_unit(released_format_2, factor):
    theory = kperp.load(released_format_2 / "results" / "global").inputs.theory
    assert not any("unit mistake" in warning for warning in theory.warnings())
    observables = theory.points.groupby("dataset")["observable"].first()
    assert set(observables) == {"invariant", "dsigma_dqT", "normalised"}
    units = {"invariant": "pb/GeV² per nucleon", "dsigma_dqT": "dσ/dqT in pb/GeV"}
    for name, observable in observables.items():
        points = theory.points.copy()
        points.loc[points["dataset"] == name, "value"] *= factor
        warnings = [w for w in replace(theory, points=points).warnings() if "unit mistake" in w]
        assert len(warnings) == (observable in units)
        assert all(w.startswith(name) and units[observable] in w for w in warnings)


@pytest.mark.parametrize(
    ("entry", "target", "warned"),
    [
        ({"name": "E288_200", "z_over_a": 0.4}, "proton", True),
        ({"name": "E288_200", "z_over_a": 0.4}, "isospin", False),
        ({"name": "E288_200", "z_over_a": 1}, "proton", False),
        ("E288_200", "proton", False),
    ],
)
def test_a_fit_says_when_it_cannot_use_a_given_target(entry, target, warned):
    inputs = build_inputs(Config(datasets=[entry], theory={"target": target}))
    assert any("z_over_a" in warning for warning in inputs.warnings) == warned
