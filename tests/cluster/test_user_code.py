"""A user's own Model and Theory go through the whole workflow, in a directory of their own."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from pipeline.runs import jobs
from support import ROOT, kperp, write_config

from kperp import KperpError, load
from kperp.analysis.predict import predict
from kperp.config.datasets import Dataset

pytestmark = pytest.mark.slow

# The paper's theory, with a hard factor of 3 where the preset has 2.
THEORY = """
from kperp.theory.factors import factors
from kperp.theory.interface import Theory
from kperp.theory.point_kernels import convolution, kernel_arguments

class Larger(Theory, name="larger"):
    @staticmethod
    def member_factors(points, pdf, theory):
        return 1.5 * factors(points, pdf, theory)

    def shifted_factors(self, pdfs):
        return self.factors[pdfs.members]

    def form(self, nodes, quadrature):
        return convolution(nodes, quadrature, *kernel_arguments(self.points))
"""


@pytest.mark.cluster
def test_an_example_model_goes_through_slurm_to_a_report_and_a_grid(slurm, tmp_path):
    kperp(tmp_path, "init", ".")
    model = shutil.copy(ROOT / "docs" / "models" / "map_like.py", tmp_path)
    write_config(
        tmp_path,
        preset="global",
        datasets=["E288_400", "CMS_8TeV"],
        replicas=2,
        device="cpu",
        cluster={"cpu_partition": "cpu", "memory_mb": 2000},
        stage2={"model": "map_like:ThreeGaussians"},
        figures={"dpi": 30},
        export={"formats": ["neopdf"], "density": 0.25, "refinement": 1, "Q_range": [6, 10]},
    )
    snakemake = [sys.executable, "-m", "snakemake", "--profile", "slurm"]
    slurm.run(*snakemake, "fit", cwd=tmp_path)
    assert any("train" in job.get("Comment", "") for job in slurm.jobs())
    kperp(tmp_path, "run", "--cores", "1", "report", "tables", "export")
    outdir = tmp_path / "results" / "global"
    assert "map_like:ThreeGaussians" in (outdir / "report.html").read_text()
    assert "proton.width1" in pd.read_csv(outdir / "tables" / "parameters.csv")
    assert (outdir / "export" / "kperp.neopdf.lz4").exists()

    with open(model, "a") as file:  # noqa: PTH123
        file.write("# edited\n")
    planned = jobs(kperp(tmp_path, "run", "-n", "fit"))
    assert planned["train"] == 1 and not any("tabulate" in rule for rule in planned)
    assert load(outdir).summary["chi2_per_point"] < 1.5 and "map_like" not in sys.modules


def test_a_theory_runs_under_the_workflow_and_its_fit_opens_without_it(tmp_path, paper_inputs):
    kperp(tmp_path, "init", ".")
    (tmp_path / "larger.py").write_text(THEORY)
    theory = {"implementation": "larger:Larger", "pdf_eigenvectors": 0}
    write_config(tmp_path, replicas=2, datasets=["E288_400"], theory=theory)
    kperp(tmp_path, "run", "--cores", "1", "fit")
    kperp(tmp_path, "predict", "results/paper", "E288_400")

    fit = load(tmp_path / "results" / "paper")
    of_set = (paper_inputs.points["dataset"] == "E288_400").to_numpy()
    np.testing.assert_allclose(fit.inputs.factors, 1.5 * paper_inputs.factors[:, of_set])
    assert (fit.tmd(2, 0.3, 0.5, 7) > 0).all() and "larger" not in sys.modules
    scores = json.loads((fit.outdir / "predictions" / "E288_400.json").read_text())
    assert scores["points"] == fit.summary["points"] and scores["chi2_per_point_with_band"] < 2
    with pytest.raises(KperpError, match="'larger:Larger' is not defined here"):
        predict(fit, Dataset(name="E605"))
