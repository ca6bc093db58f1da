import pandas as pd
import pytest

from kperp.config.run import Config
from kperp.pdf.fragmentation import load_fragmentation
from kperp.pdf.sets import load_wide_pdf


@pytest.fixture(scope="session")
def sidis_reference(shared):
    return lambda name: pd.read_csv(shared / "sidis" / "reference" / f"{name}.csv")


@pytest.fixture(scope="session")
def collinear():
    """The built-in PDFs and FFs, with all their members."""
    config = Config(preset="sidis")
    pdf = load_wide_pdf(config.pdf)
    return {"pdf": pdf, "fragmentation": load_fragmentation(config.theory.sidis.fragmentation, pdf)}


@pytest.fixture(scope="session")
def central(collinear):
    return {name: table.member(0) for name, table in collinear.items()}
