"""A user's own Formula is checked, fitted, and stored so that its fit opens without it."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, extract

from kperp import KperpError
from kperp.analysis.predict import predict
from kperp.config.datasets import Dataset
from kperp.config.run import Config
from kperp.inputs import read_inputs
from kperp.models.choice import PROTON_MODEL
from kperp.replicas.stored import Condition, ReplicaFiles
from kperp.run.stamps import is_current
from kperp.theory.setup import setup

HEADER = "import math\nimport numpy as np\nfrom kperp.models import Formula, Parameter\n"
# The truth of the pseudo-data is in this family: w = 0.5 GeV² · exp(−1.5 (x − 0.3)).
IN_K = """
class Mine(Formula):
    parameters = {"w": Parameter(0.8, 1, positive=True), "slope": Parameter(0, 2)}
    def profile(self, x, k, w, slope):
        return 7 * np.exp(-k**2 / (w * np.exp(slope * (x - 0.3))))
"""
IN_B = """
class Mine(Formula):
    parameters = {"w": Parameter(0.8, 1, positive=True), "slope": Parameter(0, 2)}
    def profile_b(self, x, b, **p):
        return 7 * np.exp(-b**2 / 4 * p["w"] * np.exp(p["slope"] * (x - 0.3)))
"""
TRUTH = {"width": 0.5, "x_slope": -1.5}
CASES = {
    "nlo, in b": ("nlo", IN_B, TRUTH, ["E288_400", "E605"]),
    "global, in k": ("global", IN_K, TRUTH | {"kernel": 0.1}, ["E288_400", "CMS_8TeV"]),
    "global, in b": ("global", IN_B, TRUTH | {"kernel": 0.1}, ["E288_400", "CMS_8TeV"]),
}


def write_model(folder, text):
    """Each test's module has its own name, since Python remembers those that it has imported."""
    module = "model_" + "".join(filter(str.isalnum, folder.name))
    (folder / f"{module}.py").write_text(HEADER + text)
    return f"{module}:Mine"


def checked(name, preset="global"):
    config = Config(preset=preset, stage2={"model": name})
    setup(config.theory).proton.models(config.stage2)[PROTON_MODEL].check()


@pytest.fixture(scope="module", params=CASES)
def fit(request, tmp_path_factory):
    preset, text, truth, datasets = CASES[request.param]
    folder = tmp_path_factory.mktemp("model")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return extract(
            preset=preset,
            outdir=folder / "fit",
            datasets=datasets,
            replicas=2,
            fluctuate=False,
            pseudo={"truth": truth, "error_scale": 0.02},
            stage1={"max_epochs": 20},
            stage2={"model": write_model(folder, text), "pretrain_steps": 0, "finetune_steps": 2},
            bands={"x": [0.3], "Q": [8]},
        )


def test_precise_pseudo_data_return_the_parameters_of_their_truth(fit):
    assert fit.summary["chi2_per_point"] < 0.1
    np.testing.assert_allclose(fit.parameters["proton.w"], 0.5, rtol=0.02)
    np.testing.assert_allclose(fit.parameters["proton.slope"], -1.5, atol=0.1)


def test_the_stored_profile_is_the_formula_also_far_from_the_data(fit):
    x, k, b = np.array([[0.004], [0.07], [0.33], [0.78]]), np.linspace(0, 3, 13), np.arange(7.0)
    w, slope = fit.parameters[["proton.w", "proton.slope"]].to_numpy().T[:, :, None, None]
    w = w * np.exp(slope * (x - 0.3))
    np.testing.assert_allclose(fit.profile(x, k, 17), np.exp(-(k**2) / w) / np.pi / w, 1e-4, 1e-5)
    np.testing.assert_allclose(fit.profile_b(x, b, 4), np.exp(-w * b**2 / 4), 1e-4, 1e-5)
    np.testing.assert_allclose(fit.moment(2, x, 8), w, 1e-3)


def test_the_fit_opens_and_predicts_without_importing_its_model(fit, tmp_path):
    shutil.copy(fit.path, tmp_path)
    module = fit.config.stage2.model.partition(":")[0]
    (tmp_path / f"{module}.py").write_text("raise SystemExit('the module was imported')")
    program = (
        "import kperp; from kperp.analysis.predict import Dataset, predict;"
        "fit = kperp.load('.'); table = predict(fit, Dataset(name='E288_200')).table;"
        "print(fit.tmd(2, 0.3, 0.5, 8)[0], table['mean'][0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    here = fit.tmd(2, 0.3, 0.5, 8)[0], predict(fit, Dataset(name="E288_200")).table["mean"][0]
    np.testing.assert_allclose(np.array(printed.split(), float), here, rtol=1e-9)


def test_editing_the_file_makes_only_the_last_stage_stale(fit):
    folder = fit.outdir.parent
    config, [source] = fit.config.model_copy(update={"outdir": fit.outdir}), folder.glob("*.py")

    def conditions():
        files = ReplicaFiles(config, read_inputs(config))
        return [files.state(stage, 1).condition for stage in files.stages]

    assert set(conditions()) == {Condition.DONE} and is_current(config, "gather")
    source.write_text(source.read_text().replace("0.8", "0.9"))
    *earlier, last = conditions()
    assert last is Condition.STALE and set(earlier) <= {Condition.DONE}
    assert is_current(config, "prepare") and not is_current(config, "gather")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("class Mine", "class Other", "has no class Mine; it defines Other"),
        ("(Formula)", "", "no subclass of kperp.models.Formula"),
        ("parameters =", "parameter =", "needs `parameters`"),
        ("def profile", "def shape", "exactly one of the methods"),
        ("k, w, slope", "k, width, slope", "asks in `profile` for 'width'"),
        ("k, w, slope", "k, Q, w, slope", "for 'Q', but this fit offers only x, label, k"),
        ("k, w, slope)", "k, w)", "has no argument 'slope'"),
        ("np.exp(-k", "math.exp(-k", "fails in `profile` with TypeError"),
        ("0.3))))", "0.3)))).sum(axis=-1)", "of shape .* give one real number for each element"),
        ("7 *", "7j *", "returns complex128"),
        ("7 *", "-7 *", "is negative at x = "),
        ("7 *", "0 *", "is zero"),
        ("7 *", "np.log(x - 0.1) ** 2 *", "is not finite at x = "),
        ("(-k**2", "(k", r"does not fall \(is a sign wrong\?\)"),
        ("Parameter(0, 2)", "Parameter(0, -2)", "positive width"),
        ("return", "retrun", "SyntaxError"),
    ],
)
def test_a_wrong_name_shape_or_sign_is_explained(tmp_path, monkeypatch, old, new, message):
    monkeypatch.chdir(tmp_path)
    checked(write_model(tmp_path, IN_K))
    with pytest.raises(KperpError, match=message):
        checked(write_model(tmp_path, IN_K.replace(old, new)))


def test_a_missing_module_says_where_to_put_it():
    with pytest.raises(KperpError, match=r"put nowhere/mine\.py in the working directory"):
        checked("nowhere.mine:Mine")


def test_a_parameter_for_each_label_moves_only_that_label(tmp_path, monkeypatch):
    from kperp.models.formula_calls import CalledFormula
    from kperp.numerics.radial import RadialNodes

    monkeypatch.chdir(tmp_path)
    name = write_model(tmp_path, IN_B.replace("positive=True", "positive=True, per_label=True"))
    domain = setup(Config(preset="global").theory).proton.domain
    formula, places = CalledFormula(name, domain), domain.places(0.3, 2.0, np.arange(5))
    assert formula.names == ["w_u", "w_d", "w_ubar", "w_dbar", "w_rest", "slope"]
    theta = np.tile([0, 0, np.log(2), 0, 0, 0], (5, 1))
    values = formula.in_b(theta, places, np.array([2.0]), RadialNodes(40, 5))[:, 0]
    np.testing.assert_allclose(values, np.exp(-0.8 * np.array([1, 1, 2, 1, 1])))


@pytest.mark.parametrize("name", ["gaussian:Gaussian", "map_like:ThreeGaussians"])
@pytest.mark.parametrize("preset", ["paper", "global"])
def test_the_examples_pass_the_checks(monkeypatch, name, preset):
    monkeypatch.chdir(ROOT / "docs" / "models")
    checked(name, preset)
