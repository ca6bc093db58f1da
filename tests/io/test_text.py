import codecs
import contextlib
import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kperp.errors import KperpError
from kperp.io.text import MAX_BYTES, csv_safe, read_text, read_yaml


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "file.yaml"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(saved, codec, end):
    assert read_text(saved(f"# Müller ±{end}a,b{end}".encode(codec))) == "# Müller ±\na,b\n"


def test_a_mark_beats_the_stated_encoding_which_beats_the_guess(saved):
    assert read_text(saved("Дубна".encode("cp1251")), "cp1251") == "Дубна"
    assert read_text(saved(codecs.BOM_UTF16_BE + "é".encode("utf-16-be")), "cp1251") == "é"


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"a\n\xff", "utf-8", r"file.yaml:2: not valid utf-8"),
        (b"a", "klingon", "unknown encoding"),
        (b"a", "hex", "unknown encoding"),
        (b"PK\x03\x04", None, "spreadsheet"),
        (b"first\nsecond\x00", None, r"file.yaml:2: control character"),
    ],
)
def test_what_is_not_text(saved, content, encoding, message):
    with pytest.raises(KperpError, match=message):
        read_text(saved(content), encoding)


def test_missing_special_and_large_files(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "large").touch()
    os.truncate(tmp_path / "large", MAX_BYTES + 1)
    for name, message in [("gone", "No such file"), ("pipe", "regular"), ("large", "20 MiB")]:
        with pytest.raises(KperpError, match=message):
            read_text(tmp_path / name)


def test_yaml_numbers_are_decimal(saved):
    text = "a: 010\nb: 1e-3\nc: 1:30\nd: \u22120.5\ne: 2024-01-02\nf: no\ng:\xa01_000\n"
    assert read_yaml(saved(text)) == {
        **{"a": 10, "b": 0.001, "c": "1:30", "d": -0.5},
        **{"e": "2024-01-02", "f": False, "g": 1000},
    }


def test_yaml_merges_and_empty_files(saved):
    assert read_yaml(saved("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}"))["b"] == {"p": 1, "q": 3}
    assert read_yaml(saved("# nothing\n")) is None
    assert read_yaml(saved("# Müller\na: 1".encode("cp1252"))) == {"a": 1}


BOMB = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(12))
TOWER = "a0: &a0 []\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(60))
BAD_YAML = {
    ":3: the key 'a' is also on line 1": "a: 1\nb: 2\n'a': 3",
    ":2: invalid YAML.*not tabs": "a:\n\tb: 1",
    ":1: .*(nested deeper|nesting depth)": "[" * 100_000,
    ":50: nested deeper": TOWER,
    "limit of 300,000 values": BOMB,
    "refers to itself": "a: &a [*a]",
    "could not determine a constructor": "a: !!python/name:os.getcwd",
    ":1: invalid YAML: not a valid int": "a: " + "9" * 5000,
    "a key must be plain": "[1]: 2",
    "2 YAML documents": "a: 1\n---\na: 2",
    "YAML limit of 5 MiB": "#" * (6 * 2**20),
    "save the file as UTF-8": "outdir: résultats".encode("cp1252"),
}


@pytest.mark.parametrize("message", BAD_YAML)
def test_bad_yaml(saved, message):
    with pytest.raises(KperpError, match=message):
        read_yaml(saved(BAD_YAML[message]))


TOKENS = [*"[]{}:,-?|>'\"#\n\t 1a=", "&a ", "*a", "<<: ", "!!set ", "!!bool ", "!!float ", "---"]


@given(st.binary() | st.lists(st.sampled_from(TOKENS)).map("".join))
def test_any_content_gives_a_value_or_a_message(saved, content):
    with contextlib.suppress(KperpError):
        read_yaml(saved(content))


def test_csv_safe():
    for text in ("=1+1", "+1", "-x", "@SUM(A1)", " =1", "\tx"):
        assert csv_safe(text) == "'" + text
    assert csv_safe("E288-200 = good") == "E288-200 = good"


def test_the_config_side_imports_no_array_library():
    code = "import sys, kperp.io.text, kperp.config.datasets; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas"} & set(loaded)
