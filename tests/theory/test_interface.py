"""A second theory needs no change to the package."""

import numpy as np
import pandas as pd
import pytest
from kperp.theory.interface import Theory
from support import extract

from kperp import KperpError
from kperp.analysis.predict import predict
from kperp.config.datasets import Dataset
from kperp.theory.bilinear import Bilinear
from kperp.training.batch import train_batch

WIDTH = 0.8


class Toy(Theory, name="toy"):
    """T = x u(x1) · [s(x1, qT) s(x2, qT) + 2 s(x1, qT)²]: two terms, and no convolution."""

    @staticmethod
    def member_factors(points, pdf, theory):
        return pdf.xf(2, points["x1"], points["Q"])

    def form(self, nodes, quadrature):
        points, count = self.points, len(self.points)
        at_qT = nodes.tapered_basis(points["qT"].to_numpy())
        return Bilinear(
            places=np.r_[points[["x1", "Q"]], points[["x2", "Q"]]],
            reads=np.arange(2 * count).reshape(2, -1).T,
            mixing=np.tile([[[1.0, 0], [1, 0]], [[0, 1], [1, 0]]], (count, 1, 1, 1)),
            matrices=at_qT[:, :, None] * at_qT[:, None],
            panel=np.arange(count),
            weights=np.eye(count)[:, None] * np.array([1, 2])[:, None],
        )


def gaussian(k):
    return np.exp(-(k**2) / WIDTH) / (np.pi * WIDTH)


def test_it_trains_gathers_and_predicts(tmp_path, paper_inputs):
    def table(name, qT):
        value = paper_inputs.pdf.xf(2, 8 / 30 * np.exp(0.1), 8.0)[0] * 3 * gaussian(qT) ** 2
        columns = {"Q_low": 7.5, "Q_high": 8.5, "sqrt_s": 30, "y": 0.1, "value": value}
        pd.DataFrame({"qT": qT, **columns, "error": 0.01 * value}).to_csv(tmp_path / name)
        return {"name": name, "file": tmp_path / name}

    datasets = [table("fitted.csv", np.linspace(0.1, 1.5, 12))]
    theory = {"implementation": "toy"}
    fit = extract(outdir=tmp_path, datasets=datasets, theory=theory, replicas=6)
    assert fit.summary["chi2_per_point"] < 1 and len(fit) == 6
    assert not (tmp_path / "stage1").exists()
    k = np.array([0.3, 0.8])
    np.testing.assert_allclose(fit.profile(0.2947, k, 8).mean(axis=0), gaussian(k), rtol=0.05)
    found = predict(fit, Dataset(**table("planned.csv", np.array([0.25, 0.75, 1.25])))).table
    np.testing.assert_allclose(found["mean"], found["value"], rtol=0.02)
    with pytest.raises(KperpError, match="Stage I needs one kernel for each point"):
        train_batch(fit.config.model_copy(update={"outdir": tmp_path}), range(1, 2), "stage1")
