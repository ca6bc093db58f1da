"""Settings of the exported grids and models."""

from kperp.config.section import Section


class Export(Section):
    name: str = "kperp"
