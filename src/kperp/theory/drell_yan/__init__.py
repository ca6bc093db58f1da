"""Drell-Yan production: what its rows mean, and its cross-sections with evolution."""
