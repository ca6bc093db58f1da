"""An exported fit, and a reader of each format that shares no code with its writer."""

import os
import shutil
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
import yaml
from support import snakemake, write_config

import kperp
from kperp.config.loading import validated
from kperp.export.grids import export_grids

# Each library runs in a child: NeoPDF aborts on a bad file, and PDFxTMD writes to HOME.
LIBRARY = """
import sys, numpy as np
kind, source, job = sys.argv[1:]
asked = np.load(job)
pids, points = asked["pids"].tolist(), asked["points"].tolist()
members = asked["members"].tolist()
found = []
if kind == "neopdf":
    from neopdf.pdf import PDF
    # Both ways of loading that the manual gives.
    grids = PDF.mkPDFs(source) if len(members) > 1 else {m: PDF.mkPDF(source, m) for m in members}
    for member in members:
        grid = grids[member]
        found.append([[grid.xfxQ2_ND(p, [k, x, Q * Q]) for x, k, Q in points] for p in pids])
else:
    import pdfxtmd
    flavours = [pdfxtmd.PartonFlavor(pid) for pid in pids]
    for member in members:
        grid = pdfxtmd.GenericTMDFactory().mkTMD(source, member)
        found.append([[grid.tmd(p, x, k * k, Q * Q) for x, k, Q in points] for p in flavours])
np.savez(job, found=found)
"""


@cache
def _tmdlib_member(path):
    # libyaml takes a tenth of the time.
    return yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def _lagrange(knots, at):
    """Four neighbouring knots, and their weights in the cubic through them."""
    knots = np.array(knots)
    first = np.clip(np.searchsorted(knots, at, "right") - 1, 0, len(knots) - 4)
    index = first[:, None] + np.arange(4)
    near, weights = knots[index], np.ones(index.shape)
    for own in range(4):
        for other in set(range(4)) - {own}:
            weights[:, own] *= (at - near[:, other]) / (near[:, own] - near[:, other])
    return index, weights


def _read_tmdlib(path, pids, x, k, Q):
    """Cubic in Q, x and k/Q, as in NangaParbat's reader of this format."""
    grid = _tmdlib_member(path)
    axes = (("Qg", Q), ("xg", x), ("qToQg", k / Q))
    (a, in_Q), (b, in_x), (c, in_k) = (_lagrange(grid[key], at) for key, at in axes)
    values = np.array([grid["TMDs"][pid] for pid in pids])
    near = values[:, a[:, :, None, None], b[:, None, :, None], c[:, None, None, :]]
    return np.einsum("pnabc,na,nb,nc->pn", near, in_Q, in_x, in_k)


def read_grid(export, name, scratch, kind, members, pids, x, k, Q):
    """F of shape (members, pids, *broadcast shape)."""
    export = export.resolve()  # the child has another working directory
    arrays = np.broadcast_arrays(x, k, Q)
    points = np.stack([values.ravel() for values in arrays], axis=1)
    if kind == "tmdlib":
        files = [export / kind / name / f"{name}_{member:04d}.yaml" for member in members]
        found = np.array([_read_tmdlib(path, pids, *points.T) for path in files])
    else:
        source, folder = name, export / kind
        if kind == "neopdf":
            source, folder = f"{name}.neopdf.lz4", export
        assert (folder / source).exists()  # or NeoPDF would try a download
        job = scratch / "job.npz"
        np.savez(job, members=members, pids=pids, points=points)
        subprocess.run(
            [sys.executable, "-c", LIBRARY, kind, source, job],
            cwd=folder,
            env=os.environ | {"HOME": str(scratch), "NEOPDF_DATA_PATH": str(folder)},
            check=True,
            timeout=300,
        )
        with np.load(job) as answer:
            found = answer["found"]
    return found.reshape(len(members), len(pids), *arrays[0].shape)


@pytest.fixture
def read(tmp_path):
    return lambda export, kind, *what, name="kperp": read_grid(export, name, tmp_path, kind, *what)


@pytest.fixture
def workdir(small_run, tmp_path):
    """A copy of the fit, free to change."""
    return shutil.copytree(small_run, tmp_path / "my run.v2")


@pytest.fixture(scope="session")
def fit(tmp_path_factory):
    """A real `nlo` fit."""
    folder = tmp_path_factory.mktemp("nlo")
    write_config(folder, preset="nlo", replicas=4)
    snakemake(folder, "fit")
    return kperp.load(folder / "results" / "nlo")


@pytest.fixture(scope="session")
def exported(fit, tmp_path_factory):
    """The export/ folder of `fit`, with default settings."""
    outdir = tmp_path_factory.mktemp("export") / "my run.v1"
    export_grids(fit, validated({"outdir": outdir}))
    return outdir / "export"
