"""Collinear parton distributions."""
