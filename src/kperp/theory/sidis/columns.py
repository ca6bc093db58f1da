"""The columns of SIDIS points."""

from kperp.data.columns import BOOKKEEPING, IDENTITY, MEASUREMENT, Column, Columns, Use

_OF_PANEL = Use.KINEMATIC | Use.PANEL
# A mean decides only whether a point is fitted. The theory integrates over the bins.
_MEAN = Use.GIVEN | Use.SHOWN

# The values of `observable`, by the variable in which the multiplicity is a density.
OBSERVABLES = {"PT": "dM_dz_dPT", "PT2": "dM_dz_dPT2"}

COLUMNS: Columns = (
    *IDENTITY,
    Column("sqrt_s", _OF_PANEL, "GeV"),
    Column("beam_energy", Use.GIVEN | Use.SHOWN, "GeV", spellings=("ebeam",)),
    Column("target", _OF_PANEL, blank=""),
    Column("hadron", _OF_PANEL | Use.REQUIRED, blank=""),
    Column("x_low", _OF_PANEL),
    Column("x_high", _OF_PANEL),
    Column("Q2_low", _OF_PANEL, "GeV^2", spellings=("q^2low",)),
    Column("Q2_high", _OF_PANEL, "GeV^2", spellings=("q^2high",)),
    Column("z_low", _OF_PANEL),
    Column("z_high", _OF_PANEL),
    Column("y_low", _OF_PANEL),
    Column("y_high", _OF_PANEL),
    Column("W2_low", _OF_PANEL, "GeV^2", spellings=("w^2low",)),
    Column("observable", _OF_PANEL & ~Use.GIVEN, blank=""),
    Column("PT_low", Use.KINEMATIC, "GeV", spellings=("phtlow",)),
    Column("PT_high", Use.KINEMATIC, "GeV", spellings=("phthigh",)),
    Column("PT2_low", Use.KINEMATIC, "GeV^2", spellings=("pt^2low", "pht2low")),
    Column("PT2_high", Use.KINEMATIC, "GeV^2", spellings=("pt^2high", "pht2high")),
    Column("x", _MEAN, spellings=("<x>",)),
    Column("Q2", _MEAN, "GeV^2", spellings=("q^2", "<q2>", "<q^2>")),
    Column("z", _MEAN, spellings=("<z>",)),
    Column("PT", _MEAN, "GeV", spellings=("pht", "<pt>")),
    Column("PT2", _MEAN, "GeV^2", spellings=("pt^2", "pht2", "<pt2>", "<pt^2>")),
    # P_T/z and √Q² at the means.
    Column("qT", Use.SHOWN, "GeV"),
    Column("Q", Use.SHOWN, "GeV"),
    *MEASUREMENT,
    *BOOKKEEPING,
)
