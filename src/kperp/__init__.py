"""Transverse-momentum distributions from Drell-Yan data, extracted in kT space."""

__version__ = "0.1.0"
