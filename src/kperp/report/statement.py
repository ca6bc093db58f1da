"""The paragraph that states an analysis, from the settings and the results of its fit."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from kperp.analysis.fit import Fit
from kperp.analysis.intervals import band_name
from kperp.analysis.verdict import describe_moves
from kperp.config.physics import Cuts
from kperp.config.run import Config, flattened
from kperp.features import CORRELATED_ERRORS
from kperp.report.citations import METHOD, data_citations, set_citation
from kperp.theory.measurements import SHARED
from kperp.theory.theory import collinear_sets

_WORDED_CUTS = {"qT_over_Q", "edges", "veto"}


class Phrase(NamedTuple):
    """Plain text, and the sources that are cited at its end, before the punctuation `after`."""

    text: str
    citations: Sequence[str] = ()
    after: str = "."


def statement(fit: Fit, config: Config, moves: dict[str, Any] | None) -> list[Phrase]:
    """The data, cuts, theory, method and χ². `config` tells where the data files lie now."""
    summary, theory = fit.summary, fit.theory
    phrases = [*_data(fit, config), *_cuts(fit.config.cuts)]
    selections = (process.selection(fit.config.cuts) for process in theory.processes)
    phrases += [Phrase(selection, after="") for selection in selections if selection]
    for part in theory.descriptions():
        phrases += [Phrase(part.statement.removesuffix("."), part.citations)] * bool(part.statement)
    sets = collinear_sets(theory.points, theory.setup)
    phrases += [
        Phrase(f"The {sets[name].title} set is {table.name}", [set_citation(table)])
        for name, table in theory.collinear.items()
    ]
    learned = _listed([f"{model.description} ({name})" for name, model in fit.models.items()])
    phrases += [
        Phrase(f"With kperp {fit.provenance['versions']['kperp']}, which builds on", [METHOD], ","),
        Phrase(
            f"we train {len(fit)} replicas of {learned} {theory.setup.method.description}. The "
            f"{band_name(len(fit))}s of the replicas hold these uncertainties: "
            f"{_listed(summary['band_components'])}"
        ),
        Phrase(
            f"With {_nuisances(fit)} profiled, χ²/N = {summary['chi2_per_point']:.2f}"
            + ("" if fit.config.theory.nuisances else "; the training does not use these shifts")
        ),
    ]
    return phrases + ([Phrase(describe_moves(moves), after="")] if moves else [])


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _data(fit: Fit, config: Config) -> Iterator[Phrase]:
    kinds = _listed([*dict.fromkeys(process.title for process in fit.theory.processes)])
    data = "pseudo-data" if fit.config.pseudo else "data"
    yield Phrase(f"We fit {fit.summary['points']} {data} points ({kinds}) from", after="")
    cited = data_citations(fit, config.datasets)
    ends = [*[","] * len(cited), " and", "."][-len(cited) :]
    for (name, citations), end in zip(cited.items(), ends, strict=True):
        yield Phrase(name, citations, end)
    if added := [f"{100 * each.syst:g}% ({each.name})" for each in config.datasets if each.syst]:
        yield Phrase(f"To each point's error we add {_listed(added)} in quadrature")


def _cuts(cuts: Cuts) -> Iterator[Phrase]:
    where = ", with a collider's qT at the top of its bin, and Q at the bottom of the mass bin"
    yield Phrase(f"The fitted points have qT/Q < {cuts.qT_over_Q:g}{where if cuts.edges else ''}")
    if cuts.veto:
        yield Phrase(f"Mass bins centred in {cuts.veto[0]:g}–{cuts.veto[1]:g} GeV are dropped")
    if others := flattened(cuts.model_dump(mode="json", exclude=_WORDED_CUTS)):
        yield Phrase(f"We also set {_listed([f'{key} = {to}' for key, to in others.items()])}")


def _nuisances(fit: Fit) -> str:
    kinds = ["the normalisations"]
    if CORRELATED_ERRORS in fit.provides:
        kinds.append("the correlated errors")
    names = fit.inputs.measurements.names
    if shared := [name.removeprefix(SHARED) for name in names if name.startswith(SHARED)]:
        kinds.append(f"the sources that data sets share ({', '.join(shared)})")
    if count := len(fit.inputs.collinear_nuisances.names):
        kinds.append(f"{count} eigenvectors of the collinear uncertainty")
    return _listed(kinds)
