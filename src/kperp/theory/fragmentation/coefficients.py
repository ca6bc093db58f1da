"""The matching coefficients of the unpolarised quark TMD FF, at μ = √ζ = b0/b.

They are those of Echevarria, Scimemi, Vladimirov, arXiv:1604.07869, with the TMD's factor 1/z²
outside the convolution. Their terms in δ(1−z) and [1/(1−z)]₊ are those of the TMD PDF.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from kperp.arrays import Array
from kperp.theory.resummed.coefficients import OF_PDFS, Coefficient, Matching, fitting_basis
from kperp.theory.resummed.constants import CF

# Least-squares weights of the terms of `_fitted`, to the two-loop functions as APFEL++ 4.8.0
# (V. Bertone, arXiv:1708.00911) evaluates them for 0.02 ≤ z ≤ 1 − 1e-6.
_WEIGHTS = {
    "quark": (
        *(-34.284055672, -30.431688492, -29.40409181),
        *(-32.123942477, -18.484083702, 1.043771144),
        *(9.71731448, -27.080312079, -9.998825982),
        *(-4.318949851, -8.546333232, 12.745040627),
        *(5.699217619, 25.856775245, -2.887664835),
        *(-22.224466373, 7.110944788, -4.173e-06),
        *(42.664068091, -4.200181356, -0.038094947),
        *(-26.955541539, 2.421097701, -0.612258742),
        *(-11.14081503, -1.297402018, -0.054146207),
    ),
    "quark_per_flavour": (
        *(1.408554938, 0.612240889, 0.242598229),
        *(0.520861427, 0.551658294, 0.022256777),
        *(-1.091884607, 1.997689171, 0.308781143),
        *(0.12723126, 0.748813646, -0.786341047),
        *(0.197464357, -0.468800814, -0.095188461),
        *(3.0248e-05, 2.123e-06, 5e-08),
        *(0.144013897, 0.019361622, 0.001013195),
        *(0.40746634, -0.011434214, 0.025134604),
        *(0.431657864, 0.046976993, 0.001815314),
    ),
    "antiquark": (
        *(-0.18819768, 0.752319719, -0.729747228),
        *(0.619567681, -0.24480986, -0.208042735),
        *(-0.850652854, -0.467770848, -0.442406095),
        *(-0.354845747, 8.007424868, 6.584374445),
        *(-0.432139225, -8.006085541, 5.855803199),
        *(0.000222932, 1.5488e-05, 3.64e-07),
        *(1.299433971, 0.171088368, 0.008696685),
        *(4.121825275, 0.005961878, 0.257579796),
        *(-0.674584718, -0.167907863, -0.011539064),
    ),
    "singlet": (
        *(0.453283744, 0.485398399, -0.136517646),
        *(-0.322568205, -0.958720647, 0.478873106),
        *(-2.157848426, 4.835944747, 6.468611611),
        *(-0.20318321, -0.232145984, 0.866421258),
        *(-0.226357385, -0.616236904, -2.22952596),
        *(-5.2475e-05, -3.704e-06, -8.8e-08),
        *(-0.197215142, -0.027622921, -0.00151391),
        *(-0.279216753, 0.088649568, -0.019777127),
        *(3.96889982, 7.140811648, 0.000911771),
    ),
    "gluon": (
        *(-29.620542255, 17.276152069, -23.721165861),
        *(3.531098499, 44.956748133, 2.794711596),
        *(-22.686406147, -115.113561514, -52.112151992),
        *(-8.919323713, 121.926428133, -54.018069019),
        *(39.144008964, -2.771027529, 8.379447452),
        *(-48.285613316, -4.442653673, 1.481527224),
        *(-0.923828936, 26.314581118, 1.798497512),
        *(34.176897426, 16.686279306, 4.673198482),
        *(179.588443949, -276.501335616, -106.375796654),
    ),
}


def _fitted(channel: str, z: Array) -> Array:
    """A sum of the terms that serve the PDFs, and of lnʲ z / z for 1 ≤ j ≤ 3."""
    steeper = [np.log(z) ** j / z for j in (1, 2, 3)]
    return np.tensordot(_WEIGHTS[channel], fitting_basis(z) + steeper, axes=1)


def _quark(z: Array) -> Array:
    return CF * (2 * (1 - z) + 4 * (1 + z**2) * np.log(z) / (1 - z))


def _gluon(z: Array) -> Array:
    return CF * (2 * z + 4 * (1 + (1 - z) ** 2) * np.log(z) / z)


OF_FRAGMENTATION = Matching(
    one_loop={
        "quark": replace(OF_PDFS.one_loop["quark"], regular=_quark),
        "gluon": Coefficient(_gluon),
    },
    two_loops={
        channel: replace(of_pdf, regular=partial(_fitted, channel))
        for channel, of_pdf in OF_PDFS.two_loops.items()
    },
)
