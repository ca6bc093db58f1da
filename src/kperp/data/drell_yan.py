"""The columns of Drell-Yan points, which both its Processes and its many readers go by."""

from kperp.data.columns import BOOKKEEPING, IDENTITY, MEASUREMENT, Column, Columns, Use

_OF_PANEL = Use.KINEMATIC | Use.PANEL
_UNSHOWN = _OF_PANEL & ~Use.SHOWN

# Of a point at one y or xF.
FIXED_TARGET_COLUMNS: Columns = (
    *IDENTITY,
    Column("qT", Use.KINEMATIC, "GeV", spellings=("pt",)),
    Column("Q_low", _OF_PANEL | Use.REQUIRED, "GeV"),
    Column("Q_high", _OF_PANEL | Use.REQUIRED, "GeV"),
    Column("Q", Use.SHOWN, "GeV"),
    Column("sqrt_s", _OF_PANEL | Use.REQUIRED, "GeV"),
    Column("y", _OF_PANEL),
    Column("xF", Use.GIVEN | Use.SHOWN),
    Column("fixed_xF", _UNSHOWN & ~Use.GIVEN, blank=False),
    Column("xF_low", _UNSHOWN),
    Column("xF_high", _UNSHOWN),
    Column("x1", Use.SHOWN),
    Column("x2", Use.SHOWN),
    *MEASUREMENT,
    Column("z_over_a", _UNSHOWN & ~Use.GIVEN),
    *BOOKKEEPING,
)
# Of any point, which may be a bin in qT and rapidity with cuts on the leptons.
COLUMNS: Columns = (
    *FIXED_TARGET_COLUMNS,
    Column("observable", _OF_PANEL, blank=""),
    Column("beam", _OF_PANEL, blank=""),
    Column("target", _OF_PANEL, blank=""),
    Column("reference", _OF_PANEL, blank=""),
    Column("qT_low", Use.KINEMATIC, "GeV", spellings=("ptlow",)),
    Column("qT_high", Use.KINEMATIC, "GeV", spellings=("pthigh",)),
    Column("y_low", _OF_PANEL),
    Column("y_high", _OF_PANEL),
    Column("abs_y", _OF_PANEL & ~Use.GIVEN, blank=False),
    Column("x2_low", _UNSHOWN),
    Column("x2_high", _UNSHOWN),
    Column("lepton_pT", _OF_PANEL, "GeV"),
    Column("lepton_pT2", _OF_PANEL, "GeV"),
    Column("lepton_eta_low", _OF_PANEL),
    Column("lepton_eta_high", _OF_PANEL),
    Column("Q_core_low", Use.GIVEN | Use.PANEL | Use.OPTIONAL, "GeV"),
    Column("Q_core_high", Use.GIVEN | Use.PANEL | Use.OPTIONAL, "GeV"),
)
# A native table gives a range of |y| under these headings; the points have y_low, y_high, abs_y.
TABLE_COLUMNS: Columns = (
    *COLUMNS,
    Column("abs_y_low", Use.GIVEN, spellings=("|y|low",)),
    Column("abs_y_high", Use.GIVEN, spellings=("|y|high",)),
)
