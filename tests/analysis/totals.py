"""A total band without a budget's cost: its runs are parts of the fit, with known changes."""

from dataclasses import replace

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.fit import Fit
from kperp.analysis.total import THE_FIT
from kperp.analysis.total_file import write_total
from kperp.pdf.shifts import ShiftedPdf

CONTRASTS = {"pdfs/1": {"more": 1, THE_FIT: -1}, "half": {"first": 1, "last": -1}}


def with_more_partons(fit):
    """The fit with all PDFs 10% higher, and a hard factor that leaves the cross-sections alone."""
    table = replace(fit.pdfs.table, values=1.1 * fit.pdfs.table.values.astype(float))
    settings = fit.config.theory.model_copy(update={"hard_factor": 2 / 1.1**2})
    config = fit.config.model_copy(update={"theory": settings})
    theory = replace(fit.theory, settings=settings, collinear={"pdf": table})
    shifted = {"pdf": ShiftedPdf(table, fit.pdfs.members, fit.pdfs.shifts)}
    return Ensemble(config, theory, fit.weights, shifted)


def add_total(config):
    fit = Fit(config.outdir)
    runs = {"more": with_more_partons(fit), "first": fit.part(slice(2))}
    write_total(config, fit, runs | {"last": fit.part(slice(2, 4))}, CONTRASTS)
