"""A released import path of `kperp.theory.convolution.factors`."""

from kperp.theory.convolution.factors import factors

__all__ = ["factors"]
