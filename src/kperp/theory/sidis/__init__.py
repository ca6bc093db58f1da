"""Multiplicities of hadrons in semi-inclusive deep-inelastic scattering (docs/sidis.md)."""
