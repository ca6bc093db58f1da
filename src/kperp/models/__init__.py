"""Models: what a fit learns. Users write their own with `Formula` and `Parameter`."""

from kperp.models.formula import Formula, Parameter

__all__ = ["Formula", "Parameter"]
