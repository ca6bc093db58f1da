"""Each hadron that has grids gets a set of its own."""

import copy

import numpy as np
import pytest
import yaml
from export.test_grids import coarse

import kperp


def test_a_second_hadron_gets_its_own_set(global_fit, tmp_path, monkeypatch):
    fit = kperp.load(global_fit.path)
    for name, has_grids in (("twin", True), ("hidden", False)):
        # Its partons all have the profile of the proton's d quark.
        other = copy.copy(fit.distribution())
        other.name, other.particle, other.has_grids = name, 9999, has_grids
        other.label = lambda pid: 1
        monkeypatch.setitem(fit.theory.setup._distributions, name, other)
        fit.theory.distributions[name] = other
    sets = coarse(fit, tmp_path, formats=["tmdlib"]) / "tmdlib"
    assert {path.name for path in sets.glob("[!.]*")} == {"kperp", "kperp_twin"}

    stated = yaml.safe_load((sets / "kperp_twin" / "kperp_twin.info").read_text())
    assert (stated["SetName"], stated["Particle"]) == ("kperp_twin", 9999)
    grid = yaml.safe_load((sets / "kperp_twin" / "kperp_twin_0001.yaml").read_text())
    x, Q, ratios = grid["xg"][-2], grid["Qg"][1], np.array(grid["qToQg"][:3])
    twin, proton = (x * fit.tmd(2, x, ratios * Q, Q, hadron=name)[0] for name in ("twin", "proton"))
    stored = np.array(grid["TMDs"][2][1][-2][:3], float)
    assert stored == pytest.approx(twin, rel=2e-3)
    assert stored != pytest.approx(proton, rel=2e-3)
