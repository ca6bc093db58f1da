"""Training's hand-written derivatives, against TensorFlow's automatic ones of the same loss."""

import numpy as np
import tensorflow as tf

from kperp.numerics.library import constant
from kperp.stage2.train import ProfileTrainer


def _close(found, expected, share=2e-4):
    expected = np.asarray(expected)
    assert np.abs(expected).max() > 0
    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=share * np.abs(expected).max())


def _trainer(inputs, settings, device="cpu"):
    basis = inputs.training_basis[inputs.fitted]
    return ProfileTrainer(inputs.fitted_theory, basis, settings, device)


def _near_the_start(trainer, replicas, labelled):
    labels = np.array([r.value / r.factor for r in replicas]) if labelled else None
    task = trainer.objective.eased(trainer.objective.task(replicas, labels), 0.02)
    (weights, shifts), models = trainer.start(replicas), trainer.forward.models.values()
    count = sum(model.polished.sum() for model in models) + shifts.shape[1]
    parameters = constant(np.random.default_rng(0).normal(0, 0.01, (len(replicas), count)))
    return task, weights, parameters


def check_derivatives(inputs, settings, replicas, labelled=False):
    """Adam's gradient by every weight, and the polish's gradient, Jacobian and matrix."""
    trainer, rng = _trainer(inputs, settings), np.random.default_rng(1)
    forward, objective, polisher = trainer.forward, trainer.objective, trainer.polisher
    task, weights, parameters = _near_the_start(trainer, replicas, labelled)
    as_tensors = tf.nest.map_structure(tf.constant, (weights, parameters, task))
    shifts = parameters[:, -objective.basis.shape[1] :]

    solution = forward(weights)
    by_kernel, _, by_heads = objective.slopes(solution, shifts, task, 1.0)
    gradient = forward.split(forward.gradient(weights, solution, by_kernel, by_heads))
    with tf.GradientTape() as tape:
        tape.watch(as_tensors[0])
        loss = objective.total(forward(as_tensors[0]), tf.constant(shifts), as_tensors[2])
    for name, expected in forward.split(tape.gradient(loss, as_tensors[0])).items():
        _close(gradient[name], expected)

    point = polisher.point(weights, task, parameters)
    expansion, mixture = (
        polisher.expansion(weights, task, point),
        rng.normal(size=point.residuals.shape),
    )
    with tf.GradientTape(persistent=True) as tape:
        tape.watch(as_tensors[1])
        cost, residuals, _ = polisher.judge(*as_tensors)
    _close(expansion.gradient, tape.gradient(cost, as_tensors[1]) / 2)
    pulled = tape.gradient(residuals, as_tensors[1], tf.constant(mixture, tf.float32))
    _close(expansion.bend(0 * parameters, constant(mixture)), pulled)
    # (JᵀJ + ridge) move, which the solver must undo.
    ridge = np.full(len(replicas), 1e3, np.float32)
    pushed = 1e3 * parameters - expansion.bend(parameters, 0 * point.residuals)
    _close(expansion.solver(ridge)(pushed), parameters, share=0.02)


def check_compiled(inputs, settings, replicas, labelled=False):
    """XLA compiles the steps that a GPU takes, and they are the steps that NumPy takes."""
    found = []
    for device in ("cpu", "gpu"):
        trainer = _trainer(inputs, settings, device)
        task, weights, parameters = _near_the_start(trainer, replicas, labelled)
        *_, history = trainer.descend(*trainer.start(replicas), task, finetune=1, steps=3)
        start, task = trainer.objective.engine.placed((weights, task))
        point = trainer.polisher.point(start, task, parameters)
        assert tf.is_tensor(point.work.kernel) == (device == "gpu")
        expansion = trainer.polisher.expansion(start, task, point)
        step = expansion.solver(0.1 * point.cost)(expansion.gradient)
        found.append([history, point.cost, step, expansion.bend(step, point.residuals)])
    for in_numpy, compiled in zip(*found, strict=True):
        _close(compiled, in_numpy, share=2e-3)
