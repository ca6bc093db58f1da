from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kperp.config.datasets import COLLIDER_SETS, Dataset
from kperp.config.physics import Cuts, TheorySettings
from kperp.pdf.sets import load_wide_pdf
from kperp.resources import DEFAULT_SET
from kperp.theory.points import fitted_and_test_points
from kperp.theory.setup import setup

UNSET = (
    *("qT_low", "qT_high", "y_low", "y_high", "y", "xF", "xF_low", "xF_high"),
    *("lepton_pT", "lepton_pT2", "lepton_eta_low", "lepton_eta_high"),
)
DEFAULTS = dict.fromkeys(UNSET, np.nan) | {
    "dataset": "test",
    "observable": "dsigma_dqT",
    "beam": "proton",
    "z_over_a": 1.0,
    "abs_y": False,
    "fixed_xF": False,
}


@pytest.fixture(scope="session")
def wide_pdf():
    return load_wide_pdf(DEFAULT_SET)


@pytest.fixture(scope="session")
def central(wide_pdf):
    return replace(wide_pdf, values=wide_pdf.values[:1])


@pytest.fixture(scope="session")
def evolution_table(shared):
    """Reads a table computed with APFEL++ 4.8.0, NangaParbat 1.5.0 and LHAPDF 6.5.6."""
    return lambda name: pd.read_csv(shared / "reference" / "evolution" / f"{name}.csv")


@pytest.fixture(scope="session")
def frame():
    """Builds points from panels, whose `qT` lists single values and (low, high) bins."""

    def build(*panels):
        rows = []
        for number, panel in enumerate(panels):
            for qT in panel["qT"]:
                row = DEFAULTS | panel | {"panel": number, "source": f"row {len(rows) + 1}"}
                row |= {"Q": (row["Q_low"] + row["Q_high"]) / 2, "qT": np.mean(qT)}
                rows.append(row | ({"qT_low": qT[0], "qT_high": qT[1]} if np.ndim(qT) else {}))
        return pd.DataFrame(rows)

    return build


@pytest.fixture(scope="session")
def measured():
    """The Drell-Yan selection of MAP22, and the points beyond its cut."""
    entries = (
        *("E288_200", "E288_300", "E288_400"),
        *({"name": "E605", "syst": 0.05}, {"name": "E772", "syst": 0.10}),
        *COLLIDER_SETS,
    )
    datasets = [Dataset.model_validate(entry) for entry in entries]
    cuts = Cuts(qT_over_Q=0.2, veto=(9, 11), edges=True)
    return fitted_and_test_points(datasets, cuts, setup(TheorySettings(order="N3LL")))
