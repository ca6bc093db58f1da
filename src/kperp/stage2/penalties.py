"""The paper's optional terms of the Stage-II loss, all off by default.

TensorFlow differentiates them, also where the rest of training runs in NumPy.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf

from kperp.arrays import Array, Tensor
from kperp.models.choice import PROTON_MODEL
from kperp.numerics.convolution import convolution_matrices
from kperp.numerics.library import constant, library_of, times
from kperp.stage2.forward import ForwardMap, Solution
from kperp.theory.trainable.adjoints import MatrixConvolution

_TAIL_ONSET = 0.9
_ORIGIN_STEP = 0.25
_ORIGIN_POINTS = 4
_CURVATURE_NODES = 51
# α and w_max of the adaptive curvature weight; β is 1.
_ADAPTIVE_POWER = 0.9
_ADAPTIVE_LIMIT = 6.0


def _anchors(forward: ForwardMap, labels: Array) -> Array:
    """S(0), S''(0), m2[S] and whether they are known, for each panel: shape (panels, 4).

    Labels stop at the cut, so each comes from a line in (qT², ln S), as for a Gaussian.
    """
    form: Any = forward.form  # labels exist only for a `Bilinear` one
    targets = np.zeros((form.panel.max() + 1, 4))
    for panel in range(len(targets)):
        in_panel = form.panel == panel
        squares, logs = forward.qT[in_panel] ** 2, np.log(np.maximum(labels[in_panel], 1e-12))
        if len(squares) < 2 or not np.isfinite(logs).all():
            continue
        slope, intercept = np.polyfit(squares[:_ORIGIN_POINTS], logs[:_ORIGIN_POINTS], 1)
        overall = np.polyfit(squares, logs, 1)[0]
        if overall < 0:
            targets[panel] = np.exp(intercept), 2 * slope * np.exp(intercept), -1 / overall, 1
    return targets


class PenaltyTerms:
    """The terms of `stage2.penalties` that have a weight (docs/method.md).

    `label_loss` is that of the `Objective`, whose tasks and shifts these terms are given.
    """

    def __init__(self, forward: ForwardMap, label_loss: Callable[..., Tensor]) -> None:
        self._forward, self._label_loss = forward, label_loss
        self._compiled = tf.function(self._with_gradient, jit_compile=True, autograph=False)
        # The config allows these terms only for the network, in a theory without evolution.
        self._form: Any = forward.form
        self._network: Any = forward.models[PROTON_MODEL]
        self._weights = {name: weight for name, weight in forward.settings.penalties if weight > 0}
        nodes, quadrature = forward.nodes, forward.settings.quadrature
        self._second_moment = constant(nodes.moment(2))
        self._tail = constant(nodes.moment(0, low=_TAIL_ONSET * nodes.k_max))
        near_origin = convolution_matrices(nodes, np.array([0, _ORIGIN_STEP]), quadrature)
        self._near_origin = MatrixConvolution(near_origin)
        k, self._step = np.linspace(0, nodes.k_max, _CURVATURE_NODES, retstep=True)
        self._curvature = constant(np.diff(nodes.basis(k), 2, axis=0).T / self._step**2)
        # A gradient on the nodes is a density times each node's share of the k axis.
        density = np.diag(1 / np.gradient(nodes.k))
        self._to_uniform = constant(np.array([np.interp(k[1:-1], nodes.k, row) for row in density]))

    def anchors(self, labels: Array) -> Array:
        """What the labels (replicas, points) say of each panel: (replicas, panels, 4)."""
        return np.array([_anchors(self._forward, of_replica) for of_replica in labels])

    def __call__(
        self, solution: Solution, shifts: Tensor, task: Any
    ) -> tuple[Tensor, dict[str, Tensor]]:
        """Each replica's weighted sum of the terms, and its gradient by the heads that it reads."""
        head = solution.heads[PROTON_MODEL]
        total, by_head = map(library_of(head).asarray, self._compiled(head, shifts, task))
        return total, {PROTON_MODEL: by_head}

    def _with_gradient(self, head: Tensor, shifts: Tensor, task: Any) -> tuple[Tensor, Tensor]:
        with tf.GradientTape() as tape:
            tape.watch(head)
            total = self._sum(head, task.anchors, lambda S: self._label_loss(S, shifts, task))
        return total, tape.gradient(total, head)

    def _sum(self, head: Tensor, targets: Tensor, label_loss: Callable[[Tensor], Tensor]) -> Tensor:
        profile, total = self._network.values(head), tf.zeros(head.shape[0])
        for name, weight in self._weights.items():
            if name == "curvature":
                term = self._roughness(profile, label_loss)
            elif name == "mass":
                term = tf.square(self._network.mass(head)[..., 0] - 1)
            elif name == "tail":
                term = tf.reduce_sum(profile * self._tail, axis=-1)
            else:
                term = self._anchored(name, profile, targets)
            total += weight * tf.reduce_mean(term, axis=1)
        return total

    def _anchored(self, name: str, profile: Tensor, targets: Tensor) -> Tensor:
        origin, origin_curvature, m2, known = tf.unstack(targets, axis=-1)
        left, right = (side[:, :, 0] for side in self._form.sides(profile))
        if name == "m2":
            miss = (tf.reduce_sum((left + right) * self._second_moment, axis=-1) - m2) / 2
        else:
            peak, beside = tf.unstack(self._near_origin.forward(left, right), axis=-1)
            bend = 2 * (beside - peak) / _ORIGIN_STEP**2
            miss = peak - origin if name == "origin" else bend - origin_curvature
        return known * tf.square(miss)

    def _roughness(self, profile: Tensor, label_loss: Callable[[Tensor], Tensor]) -> Tensor:
        """∫ w(k) (∂²s/∂k²)² dk, with w adapted to where the labels pull on the profile."""
        curvature = times(profile, self._curvature)
        frozen = tf.stop_gradient(profile)
        with tf.GradientTape() as tape:
            tape.watch(frozen)
            loss = label_loss(self._form.kernel({PROTON_MODEL: frozen}))
        pull = tf.abs(times(tape.gradient(loss, frozen), self._to_uniform))
        weight = (pull + 1e-20) ** _ADAPTIVE_POWER / (tf.abs(curvature) + 1e-3)
        weight = tf.clip_by_value(_unit_mean(weight), 1.0, _ADAPTIVE_LIMIT)
        weight = tf.stop_gradient(_unit_mean(weight))
        return float(self._step) * tf.reduce_sum(weight * tf.square(curvature), axis=-1)


def _unit_mean(values: Tensor) -> Tensor:
    return values / tf.reduce_mean(values, axis=-1, keepdims=True)
