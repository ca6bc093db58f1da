"""The paper's Table I, measured: each source's 1σ size as a function of (x, k, Q)."""

from typing import Any

import numpy as np
import pandas as pd

from kperp.analysis.ensemble import Ensemble
from kperp.analysis.fit import Fit, current_fit
from kperp.analysis.tables import on_band_grid
from kperp.analysis.total_file import Contrasts, write_total
from kperp.arrays import Array
from kperp.config.run import Config
from kperp.studies.measures import Measure, error_of_mean, load_cases, paired_shifts, truth_of
from kperp.studies.outcome import Outcome, StudyTable
from kperp.studies.scan import scan_spread
from kperp.studies.widths import half_width, widened
from kperp.theory.distribution import LIGHT_QUARKS

Where = tuple[Array, Array, Array]

# Table I of Fernando and Keller, relative to the TMD.
_PAPER = {
    "experimental": "12% stat., 15-25% norm., 10% syst. (of the data)",
    "pdf": "4-9%",
    "algorithmic": "1-3%, with integration",
    "integration": "in the line above",
    "accuracy": "1.0%",
    "precision": "0.2%",
}
_BEYOND_THE_REPLICAS = ("integration", "accuracy", "precision")


def _rms(terms: list[Array]) -> Any:
    return np.sqrt(np.mean(np.square(terms), axis=0)) if terms else 0.0


class _Budget:
    """The finished runs of the budget, the closure test and the scan, and what they measure."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.cases = load_cases(config, "budget")
        self._closure = load_cases(config, "closure")
        self._scan = load_cases(config, "scan")

    def shifts(self, kind: str, where: Where) -> dict[str, Array]:
        """The mean change of s in each case whose name starts with `kind`."""
        return {
            name.removeprefix(kind): paired_shifts(fit, self.cases["seeds"], where).mean(axis=0)
            for name, fit in self.cases.items()
            if name.startswith(kind)
        }

    def components(self, where: Where) -> dict[str, Array]:
        """The 1σ size of each source of uncertainty on s at (x, k, Q), in GeV⁻²."""
        seeds = half_width(self.cases["seeds"].profile(*where))
        integration = np.abs([0 * seeds, *self.shifts("quadrature-", where).values()])
        return {
            "experimental": _without(self.cases["experimental"].profile(*where), seeds),
            "pdf": _without(self.cases["pdf"].profile(*where), seeds),
            "algorithmic": np.hypot(seeds, _rms([*self.shifts("schedule-", where).values()])),
            "integration": integration.max(axis=0),
            "accuracy": _rms([self._bias(name, where) for name in self._config.closure.truths]),
            "precision": np.hypot(self._deformed(where), scan_spread(self._scan, where)),
        }

    def variations(self) -> tuple[dict[str, Ensemble], Contrasts]:
        """The runs and the shifts of the total band: integration, accuracy and precision.

        A truth has no replicas to call, so the converged fit of it stands in for it. The
        coefficients make each part of the methodological term a root mean square, as in the table.
        """
        runs: dict[str, Ensemble] = {
            f"{study}-{name}": fit
            for study, fits in (("closure", self._closure), ("scan", self._scan))
            for name, fit in fits.items()
        }
        contrasts, seeds, study = {}, self.cases["seeds"], self._config.closure
        for name, fit in self.cases.items():
            if name.startswith("quadrature-"):
                numbers = fit.replicas["number"], seeds.replicas["number"]
                common, in_fit, in_seeds = np.intersect1d(*numbers, return_indices=True)
                base = f"seeds {', '.join(map(str, common))}"
                runs |= {name: fit.part(in_fit), base: seeds.part(in_seeds)}
                contrasts[name] = {name: 1.0, base: -1.0}

        def bias(truth: str, case: str, size: float) -> dict[str, float]:
            return {f"closure-{truth}-{case}": size, f"closure-{truth}-converged": -size}

        for name in study.truths:
            contrasts[f"accuracy-{name}"] = bias(name, "replicas", len(study.truths) ** -0.5)
        parents = {name: parent for name in study.deformations if (parent := study.parent(name))}
        for name, parent in parents.items():
            size = len(parents) ** -0.5
            change = bias(name, "unsmeared", size) | bias(parent, "unsmeared", -size)
            contrasts[f"precision-{name}"] = change
        settings = [f"scan-{name}" for name in self._scan]
        size = (len(settings) - 1) ** -0.5
        for name in settings:
            contrasts[name] = {
                each: size * ((each == name) - 1 / len(settings)) for each in settings
            }
        return runs, contrasts

    def _residuals(self, case: str, where: Where) -> Array:
        fit = self._closure[case]
        return fit.profile(*where) - truth_of(fit, *where)

    def _bias(self, truth: str, where: Where) -> Array:
        """Fluctuations add a bias of their own, which counts once it exceeds their noise."""
        smeared = self._residuals(f"{truth}-replicas", where)
        unsmeared = self._residuals(f"{truth}-unsmeared", where).mean(axis=0)
        beyond_noise = smeared.mean(axis=0) ** 2 - error_of_mean(smeared) ** 2
        return np.asarray(np.sqrt(np.maximum(beyond_noise, unsmeared**2)))

    def _deformed(self, where: Where) -> Any:
        """How the bias changes from a truth to the deformations whose names start with its own."""
        study, changes = self._config.closure, []
        for name in filter(study.parent, study.deformations):
            parent = study.parent(name)
            deformed, original = (self._residuals(f"{n}-unsmeared", where) for n in (name, parent))
            changes.append(deformed.mean(axis=0) - original.mean(axis=0))
        return _rms(changes)


def _without(replicas: Array, seeds: Array) -> Array:
    """Every ensemble also varies its seeds; that part is taken out in quadrature."""
    return np.asarray(np.sqrt(np.maximum(half_width(replicas) ** 2 - seeds**2, 0)))


def _systematic(components: dict[str, Array]) -> Array:
    return np.asarray(np.sqrt(sum(components[name] ** 2 for name in _BEYOND_THE_REPLICAS)))


def _files(fit: Fit, budget: _Budget) -> dict[str, pd.DataFrame]:
    bands = fit.bands
    x, k, Q = bands["x"][:, None, None], bands["k"][:, None], bands["Q"]
    components = budget.components((x, k, Q))
    systematic = _systematic(components)
    flavours = [
        on_band_grid(
            bands, widened(bands["tmd"][name], systematic * fit.collinear(pid, x, Q).mean(axis=0))
        ).assign(pid=pid, flavour=name)
        for pid, name in LIGHT_QUARKS.items()
    ]
    return {
        "budget": on_band_grid(bands, widened(bands["profile"], systematic) | components),
        "budget_tmd": pd.concat(flavours),
    }


def _u_quark(fit: Fit, where: Where) -> Array:
    """f_u over the central collinear PDF, which puts it on the scale of s."""
    x, _, Q = where
    return np.asarray(fit.tmd(2, *where) * x / fit.inputs.pdf.xf(2, x, Q, 0)[0])


def budget(config: Config) -> Outcome:
    """The paper's Table I, measured: each source's 1σ size, and the total band."""
    fit, budget = current_fit(config), _Budget(config)
    write_total(config, fit, *budget.variations())
    measure = Measure(fit)
    where = measure.where
    replicas = fit.profile(*where)
    profile = replicas.mean(axis=0)

    of_profile = budget.components(where)
    seeds = half_width(budget.cases["seeds"].profile(*where))
    of_tmd = of_profile | {"pdf": _without(_u_quark(budget.cases["pdf"], where), seeds)}
    for sizes, ensemble in ((of_profile, replicas), (of_tmd, _u_quark(fit, where))):
        sizes["replica band"] = half_width(ensemble)
        sizes["total band"] = np.hypot(sizes["replica band"], _systematic(sizes))
    rows: list[dict[str, Any]] = [
        {
            "source": name,
            "profile": measure.relative(of_profile[name], profile),
            "tmd_u": measure.relative(of_tmd[name], profile),
            "paper": _PAPER.get(name, ""),
        }
        for name in of_profile
    ]
    variations = [
        {"variation": kind + name, "shift": measure.relative(shift, profile)}
        for kind in ("schedule-", "quadrature-")
        for name, shift in budget.shifts(kind, where).items()
    ]
    held = ", ".join(fit.summary["band_components"])
    return Outcome(
        "Uncertainty budget",
        f"The replica band holds the {held} parts. The total band adds integration and the "
        "methodological accuracy and precision in quadrature. Averages are L² norms inside the "
        "support, relative to that of the central value.",
        [
            f"Averaged over the support, the replica band on s is {rows[-2]['profile']:.1%} and "
            f"the total band {rows[-1]['profile']:.1%}.",
            *(
                f"The deformation {name} is named after no truth, and is left out."
                for name in config.closure.deformations
                if not config.closure.parent(name)
            ),
        ],
        {
            "sources": StudyTable("Averaged over the support", rows),
            "variations": StudyTable("Schedules and quadratures", variations),
        },
        _files(fit, budget),
    )
