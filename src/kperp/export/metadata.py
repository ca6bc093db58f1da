"""What every exported grid says about itself, under LHAPDF's keys where there are any."""

import json
import re
from typing import Any

import yaml

from kperp import __version__
from kperp.analysis.fit import Fit
from kperp.config.export import Export
from kperp.export.knots import Knots
from kperp.export.paths import set_name
from kperp.export.subject import Subject
from kperp.pdf.table import PdfTable

# Raise this when a reader of the grids would have to change.
EXPORT_VERSION = 1

_SUPPORT = (
    "Data constrain F inside the polygon with corners (SupportX, SupportQ), for kT up to the "
    "smaller of SupportKtoQMax Q and SupportKtMax. Elsewhere it is extrapolation."
)
_LOGARITHMIC = " The sides of the polygon are straight in (ln x, ln Q)."


def describe(fit: Fit, subject: Subject, settings: Export, blocks: list[Knots]) -> dict[str, Any]:
    """The entries that all three formats share, for a set whose mean has the knots `blocks`."""
    config, support, table, knots = fit.config, subject.support, subject.pdfs.table, blocks[0]
    conventions = subject.distribution.conventions(fit.theory, fit.stage2)
    outline = support.outline.round(6)
    processes = " and ".join(dict.fromkeys(process.title for process in fit.theory.processes))
    source = "PSEUDO-DATA" if config.pseudo else f"{processes} data"
    default = f"Unpolarised quark TMDs of the {subject.hadron}, fitted by kperp to {source}"
    return {
        "SetDesc": settings.description or default,
        "Authors": settings.authors,
        "Reference": settings.reference,
        "SetName": set_name(settings, subject.hadron),
        "SetIndex": 0,
        "DataVersion": 1,
        "Particle": subject.distribution.particle,
        "NumMembers": len(subject) + 1,
        "ErrorType": "replicas",
        "Flavors": subject.pids,
        "NumFlavors": len(subject.pids) // 2,
        "OrderQCD": conventions.order,
        "XMin": float(knots.x[0]),
        "XMax": float(knots.x[-1]),
        "QMin": float(knots.Q[0]),
        "QMax": float(blocks[-1].Q[-1]),
        **_transverse_range(knots),
        **conventions.definitions,
        "Support": _SUPPORT + _LOGARITHMIC * support.logarithmic,
        "SupportX": outline[:, 0].tolist(),
        "SupportQ": outline[:, 1].tolist(),
        "SupportKtoQMax": support.qT_over_Q,
        "SupportKtMax": support.largest_qT,
        "CollDist": table.name,
        "CollDistDesc": table.description,
        **_coupling(table),
        "KperpExportVersion": EXPORT_VERSION,
        "KperpVersion": __version__,
        "KperpStamp": fit.provenance["stamp"],
        "KperpPreset": config.preset,
        "KperpSeed": config.seed,
        **conventions.settings,
        "KperpDatasets": [dataset.name for dataset in config.datasets],
        "KperpPseudoData": config.pseudo is not None,
        # Of members 1, 2, ...: a replica that was set aside or not chosen leaves a gap.
        "KperpReplicas": subject.numbers.tolist(),
        "KperpPdfMembers": subject.pdfs.members.tolist(),
        "KperpPdfsShifted": bool(subject.pdfs.shifts.any()),
    }


def _transverse_range(knots: Knots) -> dict[str, float]:
    """The least and greatest k at any Q, which TMDlib looks up even where the knots are in k/Q."""
    ratios = {"KtoQMin": knots.transverse[0], "KtoQMax": knots.transverse[-1]}
    ends = {"KtMin": knots.k.min(), "KtMax": knots.k.max()} | (ratios if knots.scaled else {})
    return {key: float(end) for key, end in ends.items()}


def _coupling(pdf: PdfTable) -> dict[str, Any]:
    """α_s of the collinear set, which readers expect beside any grid."""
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
