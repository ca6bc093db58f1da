"""What every exported grid says about itself, under LHAPDF's keys where there are any."""

import json
import re
from typing import Any, NamedTuple

import yaml

from kperp import __version__
from kperp.analysis.fit import Fit
from kperp.config.export import Export
from kperp.export.knots import Knots
from kperp.theory.resummed.members import accuracy

# Raise this when a reader of the grids would have to change.
EXPORT_VERSION = 1

_CONVENTION = (
    "F = x f(x, kT; Q) in GeV^-2, with kT and Q in GeV. The integral of F over d^2kT "
    "(2 pi kT dkT) is the collinear x f(x; Q). The six flavours share one kT profile, which is "
    "tapered to zero at ProfileKtMax. Member 0 is the mean of the others."
)
_EVOLVED_CONVENTION = (
    "F = x f(x, kT; mu, zeta) in GeV^-2 at mu = sqrt(zeta) = Q, with kT and Q in GeV, for kT up "
    "to Q. The integral of F over all d^2kT (2 pi kT dkT) is x (C * f)(x; Q), the collinear PDFs "
    "convolved with the matching coefficients. F can be negative, and is zero for a quark heavier "
    "than Q. Member 0 is the mean of the others."
)
_SCHEME = "Collins-Soper-Sterman evolution in MSbar, with massless quarks and no fixed-order term"
_SUPPORT = (
    "Data constrain F inside the polygon with corners (SupportX, SupportQ), for kT up to the "
    "smaller of SupportKtoQMax Q and SupportKtMax. Elsewhere it is extrapolation."
)
_LOGARITHMIC = " The sides of the polygon are straight in (ln x, ln Q)."


class Physics(NamedTuple):
    """What the metadata say of a theory."""

    order: int  # the highest power of α_s outside the evolution
    conventions: dict[str, Any]
    settings: dict[str, Any]


def unevolved(fit: Fit) -> Physics:
    """Of a PDF times a profile."""
    factor = fit.config.theory.hard_factor
    conventions = {"Convention": _CONVENTION, "ProfileKtMax": fit.config.stage2.quadrature.k_max}
    return Physics(int(factor == "nlo"), conventions, {"KperpHardFactor": factor})


def evolved(fit: Fit) -> Physics:
    """Of the resummed theory."""
    own, (charm, bottom) = accuracy(fit.config.theory), fit.inputs.pdf.masses
    conventions = {
        "Convention": _EVOLVED_CONVENTION,
        "EvolutionScheme": _SCHEME,
        "LogarithmicOrder": own.order,
        "MCharm": float(charm),
        "MBottom": float(bottom),
    }
    settings = {
        "KperpScale": own.scale,
        "KperpMu0": own.mu0,
        "KperpFlavorDependent": bool(fit.config.theory.flavours),
    }
    return Physics(own.loops.matching, conventions, settings)


def describe(fit: Fit, settings: Export, blocks: list[Knots], physics: Physics) -> dict[str, Any]:
    """The entries that all three formats share."""
    config, outline, knots = fit.config, fit.support.outline.round(6), blocks[0]
    source = "PSEUDO-DATA" if config.pseudo else "Drell-Yan data"
    default = f"Unpolarised quark TMDs of the proton, fitted by kperp to {source}"
    axis = "KtoQ" if knots.scaled else "Kt"
    return {
        "SetDesc": settings.description or default,
        "Authors": settings.authors,
        "Reference": settings.reference,
        "SetName": settings.name,
        "SetIndex": 0,
        "DataVersion": 1,
        "Particle": 2212,
        "NumMembers": len(fit) + 1,
        "ErrorType": "replicas",
        "Flavors": sorted(fit.theory.flavours),
        "NumFlavors": len(fit.theory.flavours) // 2,
        "OrderQCD": physics.order,
        "XMin": float(knots.x[0]),
        "XMax": float(knots.x[-1]),
        "QMin": float(knots.Q[0]),
        "QMax": float(blocks[-1].Q[-1]),
        f"{axis}Min": float(knots.transverse[0]),
        f"{axis}Max": float(knots.transverse[-1]),
        **physics.conventions,
        "Support": _SUPPORT + _LOGARITHMIC * fit.support.logarithmic,
        "SupportX": outline[:, 0].tolist(),
        "SupportQ": outline[:, 1].tolist(),
        "SupportKtoQMax": config.cuts.qT_over_Q,
        "SupportKtMax": fit.support.largest_qT,
        "CollDist": fit.inputs.pdf.name,
        "CollDistDesc": fit.inputs.pdf.description,
        **_coupling(fit),
        "KperpExportVersion": EXPORT_VERSION,
        "KperpVersion": __version__,
        "KperpStamp": fit.provenance["stamp"],
        "KperpPreset": config.preset,
        "KperpSeed": config.seed,
        **physics.settings,
        "KperpDatasets": [dataset.name for dataset in config.datasets],
        "KperpPseudoData": config.pseudo is not None,
        # Of members 1, 2, ...: a replica that was set aside leaves a gap in the numbers.
        "KperpReplicas": fit.replicas["number"].tolist(),
        "KperpPdfMembers": fit.replicas["member"].tolist(),
        "KperpPdfsShifted": bool(fit.pdfs.shifts.any()),
    }


def _coupling(fit: Fit) -> dict[str, Any]:
    """α_s of the collinear set, which readers expect beside any grid."""
    pdf = fit.inputs.pdf
    if not (pdf.couplings > 0).all():
        return {}
    return {
        "AlphaS_Type": "ipol",
        "AlphaS_Qs": pdf.Q.round(6).tolist(),
        "AlphaS_Vals": pdf.couplings.round(7).tolist(),
    }


def as_yaml(entries: dict[str, Any]) -> str:
    """One line a key, in the subset of YAML on which the readers' parsers agree."""
    return "".join(f"{key}: {_flow(value)}\n" for key, value in entries.items())


def _flow(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    if not isinstance(value, str):
        return yaml.safe_dump(value).splitlines()[0]
    text = "".join(letter if letter.isprintable() else " " for letter in value).strip()
    # Bare where that is safe, as published sets write the names of formats and schemes.
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9_ ]*", text) and yaml.safe_load(text) == text:
        return text
    return json.dumps(text, ensure_ascii=False)
