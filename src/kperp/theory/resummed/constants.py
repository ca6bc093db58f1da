"""Colour factors and values of Riemann's ζ."""

from scipy.special import zeta

CF, CA, TF = 4 / 3, 3.0, 0.5
ZETA2, ZETA3, ZETA4, ZETA5 = (float(zeta(n)) for n in (2, 3, 4, 5))
