"""The evolved theory: TMDs and Drell-Yan cross-sections with resummed logarithms."""
