"""The collinear FFs: the built-in tables, and LHAPDF sets in their place."""

import re
import shutil
import tarfile

import numpy as np
import pytest

from kperp import KperpError
from kperp.config.run import Config
from kperp.config.sidis import EMBEDDED_FFS, FragmentationSets
from kperp.pdf.fragmentation import load_fragmentation, of_species
from kperp.pdf.pion import load_pion
from kperp.pdf.sets import load_wide_pdf

Z = np.linspace(0.2, 0.8, 7)


@pytest.fixture(scope="module")
def sets(shared, tmp_path_factory):
    """The folders of some sets. Those with errors keep three members, which are quick to read."""
    folder = tmp_path_factory.mktemp("sets")
    packed = [shared / "sidis/ffsets" / f"{name}.tar.gz" for name in ("DSS14_PIp", "DSS17_KAp")]
    packed += [shared / "sidis/ffsets/JAM20_Hp_thin.tar.gz"]
    for path in (*packed, shared / "hadrons/pdfsets/xFitterPI.tar.gz"):
        with tarfile.open(path) as archive:
            kept = [m for m in archive if not re.search(r"_(?!000[0-2])\d{4}\.dat", m.name)]
            archive.extractall(folder, kept, filter="data")
    info = folder / "JAM20_Hp_thin/JAM20_Hp_thin.info"
    info.write_text(re.sub(r"NumMembers: *\d+", "NumMembers: 3", info.read_text()))
    yield {path.name: str(path) for path in folder.iterdir()}
    shutil.rmtree(folder)


def loaded(collinear, **names):
    return load_fragmentation(FragmentationSets(**names), collinear["pdf"])


def test_the_built_in_tables_are_small():
    assert sum(path.stat().st_size for path in EMBEDDED_FFS.values()) < 12e6


def test_lhapdf_sets_give_what_their_built_in_tables_do(collinear, sets):
    built_in = loaded(collinear, pion="DSS", kaon="DSS")
    named = loaded(collinear, pion=sets["DSS14_PIp"], kaon=sets["DSS17_KAp"])
    for species in ("pion", "kaon"):
        one, other = (of_species(of, species, 1).xf(2, Z, 3) for of in (built_in, named))
        np.testing.assert_allclose(one, other, rtol=2e-3)
        # A set without members borrows the relative errors of JAM20.
        jam = of_species(collinear["fragmentation"], species, 1).xf(2, Z, 3)
        np.testing.assert_allclose(one.std(axis=0) / one[0], jam.std(axis=0) / jam[0], rtol=0.05)
        assert np.abs(one[0] / jam[0] - 1).max() > 0.05


def test_a_set_of_all_hadrons_holds_the_pions_and_kaons(collinear, sets):
    def all_hadrons(table):
        return sum(of_species(table, kind, 1).xf(2, Z, 3)[:3] for kind in ("pion", "kaon", "other"))

    named = loaded(collinear, pion="DSS", charged=sets["JAM20_Hp_thin"])
    np.testing.assert_allclose(all_hadrons(named), all_hadrons(collinear["fragmentation"]), 2e-3)


@pytest.mark.parametrize(
    ("key", "name", "message"),
    [
        ("pion", "xFitterPI", "holds parton distributions"),
        ("pion", "DSS17_KAp", "is no set of the pion"),
        ("kaon", "DSS14_PIp", "is no set of the kaon"),
        ("charged", "DSS17_KAp", "has fewer hadrons than the pions and kaons"),
    ],
)
def test_a_set_of_another_kind_is_refused(collinear, sets, key, name, message):
    with pytest.raises(KperpError, match=f"fragmentation.{key}: .*{message}"):
        loaded(collinear, **{key: sets[name]})


def test_ffs_are_refused_as_pdfs(collinear, sets):
    belongs = "This set belongs in `theory.sidis.fragmentation`"
    with pytest.raises(KperpError, match=belongs):
        load_wide_pdf(sets["DSS14_PIp"])
    with pytest.raises(KperpError, match=belongs):
        load_pion(sets["DSS14_PIp"], collinear["pdf"])


def test_the_budget_varies_omega_the_ffs_and_the_cut():
    variations = Config(preset="sidis").budget.variations
    assert variations["omega"] == {"shape_only": {"theory": {"sidis": {"omega": "shape_only"}}}}
    assert list(variations["fragmentation"]) == ["DSS"]
    assert variations["sidis_cut"] == {"qT_05": {"cuts": {"sidis_qT_over_Q": 0.5}}}
    assert "omega" not in Config(preset="global").budget.variations
