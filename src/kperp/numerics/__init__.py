"""Quadrature and interpolation that know nothing of the physics."""
