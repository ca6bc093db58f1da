"""Ratios of Drell-Yan cross-sections on two targets."""
