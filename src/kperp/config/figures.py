"""Settings of the figures and the report."""

from kperp.config.section import Section


class Figures(Section):
    dpi: int = 150
