import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from kperp.errors import KperpError
from kperp.pdf import locate


def place(folder, name="Toy"):
    folder.mkdir(parents=True)
    files = [folder / f"{name}.info", folder / f"{name}_0000.dat", folder / f"{name}_0001.dat"]
    for path in [*files, folder / f"._{name}.info", folder / "notes.txt"]:
        path.touch()
    return files


@pytest.mark.parametrize("variable", ["LHAPDF_DATA_PATH", "LHAPATH"])
def test_sets_are_searched_in_order(tmp_path, monkeypatch, variable):
    monkeypatch.setenv(variable, f"{tmp_path}/absent::{tmp_path}/a b:{tmp_path}/c:")
    parents = [tmp_path / "a b", tmp_path / "c", Path("pdfsets"), Path(), locate.SYSTEM_SETS]
    for parent in parents:
        place(parent / "Toy")
    for parent in parents:
        assert locate.find_set("Toy") == parent / "Toy"
        shutil.rmtree(parent / "Toy")
    assert locate.find_set("Toy") is None


def test_lhapdf_s_own_variable_overrules_the_old_one_and_can_bar_its_prefix(monkeypatch):
    place(Path("old/Toy"))
    place(locate.SYSTEM_SETS / "Toy")
    monkeypatch.setenv("LHAPATH", "old")
    monkeypatch.setenv("LHAPDF_DATA_PATH", "new")
    assert locate.find_set("Toy") == locate.SYSTEM_SETS / "Toy"
    monkeypatch.setenv("LHAPDF_DATA_PATH", "new::")
    assert locate.find_set("Toy") is None


@pytest.mark.parametrize("part", ["bin/lhapdf-config", "lib/python3/site-packages/lhapdf.py"])
def test_the_sets_of_an_lhapdf_installed_elsewhere_are_found(tmp_path, monkeypatch, part):
    file, folder = tmp_path / "module" / part, tmp_path / "module/share/LHAPDF/Toy"
    place(folder)
    file.parent.mkdir(parents=True)
    file.touch(mode=0o755)
    assert locate.find_set("Toy") is None
    monkeypatch.setenv("PATH", str(file.parent))
    monkeypatch.syspath_prepend(file.parent)
    assert locate.find_set("Toy") == folder


def test_an_lhapdf_id_stands_for_an_installed_set():
    files = place(locate.SYSTEM_SETS / "Toy")
    (locate.SYSTEM_SETS / "pdfsets.index").write_text("# id\n1400 Absent 1\n14000 Toy 1\n")
    assert locate.source_files("14000") == files
    with pytest.raises(KperpError, match="ID 1400; give the set's name, Absent"):
        locate.source_files("1400")


def test_source_files(tmp_path):
    assert locate.source_files(locate.DEFAULT_SET) == [locate.EMBEDDED_TABLE]
    assert locate.source_files("Toy") == [Path("pdfsets/Toy/Toy.info")]
    files = place(tmp_path / "renamed v1.2")
    assert locate.source_files(str(tmp_path / "renamed v1.2")) == files


def test_a_folder_is_never_the_embedded_set():
    assert not locate.is_embedded(f"./{locate.DEFAULT_SET}")


@pytest.mark.parametrize("pdf", ["sets/Toy", "~nobody-here/Toy", "", "x" * 300])
def test_a_missing_folder_is_not_downloaded(pdf):
    with pytest.raises(KperpError, match="is not a folder"):
        locate.source_files(pdf)


def test_a_folder_of_sets_is_not_a_set():
    place(Path("sets/Toy"))
    with pytest.raises(KperpError, match=r"holds 0 \.info files"):
        locate.source_files("./sets")


def test_importing_is_light():
    code = "import sys, kperp.pdf.locate; print({'numpy', 'yaml', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
