"""Both stages as functions from replicas to what their files hold."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kperp.arrays import Array
from kperp.config.run import Config
from kperp.inputs import Inputs
from kperp.replicas.draws import Replica
from kperp.stage1.projection import Projector
from kperp.stage1.train import KernelTrainer
from kperp.stage2.train import ProfileFit, ProfileTrainer
from kperp.theory.by_name import WEIGHTS
from kperp.theory.replicas import Kernels

# The largest difference, relative to the peak of S, between training's nodes and finer ones.
_UNRESOLVED = 1e-2
# A fit that ends above both this χ²/N and its own start has run away.
_RUNAWAY_CHI2 = 10.0


class Trained(NamedTuple):
    """What a stage stores of a replica, and why the replica is set aside, if it is."""

    values: dict[str, Any]
    set_aside: str = ""


class Stages:
    """The trainers of both stages for one fit's inputs, each built when it is first needed.

    A short stack is padded to `stack` replicas, so that a GPU compiles each step once.
    """

    def __init__(self, config: Config, inputs: Inputs, stack: int, device: str = "cpu") -> None:
        self._config, self._inputs, self._stack, self._device = config, inputs, stack, device
        self._points = inputs.fitted_points

    @cached_property
    def _kernel_trainer(self) -> KernelTrainer:
        return KernelTrainer(self._points, self._config.stage1, self._device)

    @cached_property
    def project(self) -> Projector:
        """The function that turns Stage-I weights into the grid and the labels."""
        return Projector(self._points, self._config.stage1, self._config.grid, self._device)

    @cached_property
    def _profile_trainer(self) -> ProfileTrainer:
        basis = self._inputs.training_basis[self._inputs.fitted]
        return ProfileTrainer(self._inputs.fitted_theory, basis, self._config.stage2, self._device)

    @cached_property
    def _fine_kernels(self) -> Kernels:
        theory, settings = self._inputs.fitted_theory, self._config.stage2
        return Kernels(theory.models(settings), settings, theory.form)

    def _padded(self, items: Sequence[Any]) -> list[Any]:
        return [*items, *[items[0]] * (self._stack - len(items))]

    def fit_kernels(self, replicas: Sequence[Replica]) -> list[Trained]:
        """Train Stage I of a stack of replicas. One that diverges is set aside."""
        fits = self._kernel_trainer.train(self._padded(replicas))
        outcomes = []
        for replica, fit in zip(replicas, fits, strict=False):
            finite = np.isfinite(fit.history).all() and np.isfinite(fit.weights).all()
            reason = "" if finite else "Stage I diverged: the loss is not finite"
            outcomes.append(Trained(asdict(fit) | replica.record(), reason))
        return outcomes

    def fit_profiles(
        self,
        replicas: Sequence[Replica],
        labels: Sequence[Array] | None,
        start: Mapping[str, Array] | None = None,
    ) -> list[Trained]:
        """Train Stage II of a stack of replicas, from the weights in `start` if they are given.

        `labels` holds each replica's Stage-I kernel at the fitted points, or is None without a
        Stage I.
        """
        padded = self._padded(replicas), None if labels is None else np.array(self._padded(labels))
        fits = self._profile_trainer.train(*padded, start)
        return [self._judged(fit, replica) for replica, fit in zip(replicas, fits, strict=False)]

    def _judged(self, fit: ProfileFit, replica: Replica) -> Trained:
        """Set a replica aside if it diverged, or if training's nodes do not resolve its kernel."""
        values = asdict(fit) | WEIGHTS.stored(fit.weights) | replica.record()
        if not np.isfinite(np.hstack([fit.chi2, *fit.weights.values()])).all():
            return Trained(values, "Stage II diverged: the loss is not finite")
        if fit.chi2 > np.max(fit.history[:1, 1], initial=_RUNAWAY_CHI2):
            return Trained(values, f"Stage II diverged: χ²/N rose to {fit.chi2:.3g}")
        with np.errstate(all="ignore"):
            fine = self._fine_kernels(fit.weights)
            values["resolution"] = miss = np.abs(fine - fit.kernel).max() / fine.max()
        if not miss <= _UNRESOLVED:
            return Trained(values, f"training's nodes miss the profile by {miss:.2g} of the peak")
        return Trained(values)
