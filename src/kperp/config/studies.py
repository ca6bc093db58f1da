"""Settings of the studies that test the method, and the runs that each asks for."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PositiveFloat, PositiveInt, StringConstraints

from kperp.config.section import Section
from kperp.config.training import Truth

# Names of cases become folder names.
Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,46}$")]
# Each case gives the keys in which it differs from the run's own settings.
Variants = dict[Name, dict[str, Any]]
Cases = Iterator[tuple[str, dict[str, Any]]]

_GAUSSIAN = Truth(width=1.0)
_RUNNING = Truth(width=0.8, x_slope=-0.8, Q_slope=0.3)
_POWER_LAW = Truth(width=0.5, power=4.0)


def pseudo_case(
    truth: Truth, replicas: int, fluctuate: bool | None, **options: Any
) -> dict[str, Any]:
    """A run on pseudo-data; `fluctuate` is that of the real fit unless given."""
    changes = {"pseudo": {"truth": truth.model_dump(), **options}, "replicas": replicas}
    return changes if fluctuate is None else changes | {"fluctuate": fluctuate}


def _deformations(truths: dict[str, Truth]) -> dict[str, Truth]:
    """Of each truth: another tail for those that have one here, or else ±15% in width."""
    tails = {
        _RUNNING: {"tailed": {"width": 0.7, "power": 12.0}},
        _POWER_LAW: {"heavy": {"width": 0.45, "power": 3.5}},
    }
    found = {}
    for name, truth in truths.items():
        widths = {"narrow": {"width": 0.85 * truth.width}, "wide": {"width": 1.15 * truth.width}}
        for suffix, changes in tails.get(truth, widths).items():
            found[f"{name[:40]}_{suffix}"] = truth.model_copy(update=changes)
    return {name: truth for name, truth in found.items() if name not in truths}


class Closure(Section):
    """Fits of pseudo-data from known truths, and from deformations of them."""

    replicas: int = Field(16, ge=2)
    unsmeared_replicas: int = Field(6, ge=2)
    converged_error_scale: PositiveFloat = 0.02
    truths: dict[Name, Truth] = Field(
        {"gaussian": _GAUSSIAN, "running": _RUNNING, "power_law": _POWER_LAW}, min_length=1
    )
    deformations: dict[Name, Truth] = Field(
        default_factory=lambda given: _deformations(given.get("truths", {}))
    )

    def cases(self, folder: Path) -> Cases:
        """The study's runs, which go into `folder`."""
        for name, truth in {**self.truths, **self.deformations}.items():
            few, scale = self.unsmeared_replicas, self.converged_error_scale
            yield f"{name}-converged", pseudo_case(truth, few, False, error_scale=scale)
            if name in self.truths:
                yield f"{name}-replicas", pseudo_case(truth, self.replicas, None)
            yield f"{name}-unsmeared", pseudo_case(truth, few, False)

    def parent(self, deformation: str) -> str | None:
        """The truth that a deformation is named after."""
        return max(filter(deformation.startswith, self.truths), key=len, default=None)


class Budget(Section):
    """Refits that each isolate one source of uncertainty."""

    replicas: int = Field(24, ge=2)
    paired_replicas: PositiveInt = 4
    schedules: Variants = {
        "half_rate": {"learning_rate": 2.5e-4},
        "long": {"pretrain_steps": 100, "finetune_steps": 240},
    }
    quadratures: Variants = {
        "reference": {"rule": "reference"},
        "angles_128": {"rule": "reference", "angular_nodes": 128},
        "radii_1024": {"rule": "reference", "radial_nodes": 1024},
        "more_nodes": {"network_nodes": 24, "profile_nodes": 56},
        "k_max_4": {"k_max": 4.0},
        "k_max_6": {"k_max": 6.0},
    }
    # For the evolved theory: by source, changes to any keys of the fit; and another PDF set.
    variations: dict[Name, Variants] | None = None
    second_pdf: str | None = None

    def cases(self, folder: Path) -> Cases:
        """A run for each sampled source, then for each schedule and quadrature."""
        size = {"replicas": self.replicas}
        yield "experimental", {**size, "fluctuate": True, "sampling": {"data": True, "pdf": False}}
        yield "pdf", {**size, "fluctuate": True, "sampling": {"data": False}}
        yield "seeds", {**size, "fluctuate": False}
        paired = {"replicas": min(self.paired_replicas, self.replicas), "fluctuate": False}
        for name, changes in self.schedules.items():
            yield f"schedule-{name}", {**paired, "stage2": changes}
        for name, changes in self.quadratures.items():
            yield f"quadrature-{name}", {**paired, "stage2": {"quadrature": changes}}


class Recursion(Section):
    """Rounds that move a generator of pseudo-data toward the real data."""

    replicas: int = Field(16, ge=2)
    rounds: int = Field(4, ge=1, le=50)
    tolerance: PositiveFloat = 1.0

    def cases(self, folder: Path) -> Cases:
        """The first generator is the real fit's central inversion; each round makes the next."""
        generator = folder.parents[1] / "central.h5"
        for name in (f"round-{number + 1}" for number in range(self.rounds)):
            yield name, {"pseudo": {"generator": str(generator)}, "replicas": self.replicas}
            generator = folder / name / "generator.h5"


class Ablation(Section):
    """Refits of the real data, each with one change to Stage II."""

    replicas: int = Field(12, ge=2)
    variants: Variants = Field(
        {
            "mass": {"penalties": {"mass": 1e-2}},
            "m2": {"penalties": {"m2": 5e-2}},
            "origin": {"penalties": {"origin": 1.0}},
            "origin_curvature": {"penalties": {"origin_curvature": 1.0}},
            "curvature": {"penalties": {"curvature": 2e-4}},
            "tail": {"penalties": {"tail": 1e-3}},
            "log_mse": {"label_loss": "log_mse"},
            "inverse_variance": {"label_weights": "inverse_variance"},
            "vector_gates": {"gates": "vector"},
            "relu_context": {"context_activation": "relu"},
            "left_normalisation": {"normalise": "left"},
        },
        min_length=1,
    )

    def cases(self, folder: Path) -> Cases:
        """The unchanged run, then each variant with the same replicas."""
        yield "base", {"replicas": self.replicas}
        for name, changes in self.variants.items():
            yield f"with-{name}", {"replicas": self.replicas, "stage2": changes}


class Scan(Section):
    """Fits of one truth, each with one change to Stage I."""

    replicas: int = Field(8, ge=2)
    truth: Truth = _RUNNING
    variants: Variants = Field(
        {
            "shallow": {"widths": [64, 64]},
            "deep": {"widths": [128, 128, 128, 128, 64]},
            "tanh": {"activation": "tanh"},
            "slow": {"learning_rate": 5e-4},
            "fast": {"learning_rate": 5e-3},
            "patient": {"burn_in": 300, "patience": 100},
        },
        min_length=1,
    )

    def cases(self, folder: Path) -> Cases:
        """The unchanged run, then each variant, all without fluctuations."""
        yield "base", (base := pseudo_case(self.truth, self.replicas, False))
        for name, changes in self.variants.items():
            yield f"with-{name}", {**base, "stage1": changes}


class Coverage(Section):
    """Pseudo-experiments that count how often a band holds the truth."""

    experiments: int = Field(20, ge=2)
    replicas: int = Field(12, ge=2)
    unsmeared_replicas: int = Field(6, ge=2)
    truths: dict[Name, Truth] = Field({"running": _RUNNING, "power_law": _POWER_LAW}, min_length=1)

    def cases(self, folder: Path) -> Cases:
        """A run for each truth and level, which holds all its experiments."""
        for name, truth in self.truths.items():
            for level, size in enumerate([self.unsmeared_replicas] * 2 + [self.replicas]):
                count = size * (self.experiments if level else 1)
                changes = pseudo_case(truth, count, level == 2, noise=level > 0, ensemble=size)
                yield f"{name}-level{level}", changes
