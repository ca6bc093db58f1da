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


def test_sets_are_searched_in_order(tmp_path, monkeypatch):
    monkeypatch.setenv("LHAPDF_DATA_PATH", f"{tmp_path}/absent:{tmp_path}/a b:{tmp_path}/c::")
    parents = [tmp_path / "a b", tmp_path / "c", Path("pdfsets"), Path(), locate.SYSTEM_SETS]
    for parent in parents:
        place(parent / "Toy")
    for parent in parents:
        assert locate.find_set("Toy") == parent / "Toy"
        shutil.rmtree(parent / "Toy")
    assert locate.find_set("Toy") is None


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
