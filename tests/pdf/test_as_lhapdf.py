"""Sets written in ways that LHAPDF accepts, and faults that it would let through."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kperp.errors import KperpError
from kperp.pdf.backends import evaluate
from kperp.pdf.info import read_info
from kperp.pdf.members import plain_text, read_member
from kperp.pdf.sets import load_pdf

MARK = "lhagrid1\n---\n"
SPELLINGS = {
    "comments": lambda text: text.replace("---\n", "---\n# next\n") + "  # the end\n",
    "a comment after numbers": lambda text: text.replace("21\n", "21 # flavours\n"),
    "blank lines": lambda text: text.replace("\n---\n", "\n\n---\n") + "\n\n",
    "padding": lambda text: re.sub(r"(?m)^([-0-9].*)$", r"  \1 ", text),
    "tabs and CRLF": lambda text: re.sub(r"(\d) ", "\\1\t", text).replace("\n", "\r\n"),
    "the gluon as 0": lambda text: re.sub(r"(?m) 21( |$)", r" 0\1", text),
    "an empty header": lambda text: "---\n" + text.partition(MARK)[2],
    "a header that opens with ---": lambda text: "# by hand\n---\n" + text,
    "no last line break": str.rstrip,
}


def rewrite(path, change):
    before = path.read_bytes()
    path.write_bytes(change(before.decode()).encode())
    assert path.read_bytes() != before


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_member_reads_the_same_however_it_is_spelled(toy, spelling):
    path = toy.write(Path("Toy"), scales=[1.0]) / "Toy_0000.dat"
    expected = plain_text(read_member(path)).split(), read_info(path.parent)
    rewrite(path, SPELLINGS[spelling])
    assert (plain_text(read_member(path)).split(), read_info(path.parent)) == expected


def test_such_members_give_the_same_table(toy):
    scales = np.linspace(1, 2, len(SPELLINGS)).tolist()
    expected = load_pdf(str(toy.write(Path("Toy"), scales)))
    for path, change in zip(sorted(Path("Toy").glob("*.dat")), SPELLINGS.values(), strict=True):
        rewrite(path, change)
    x = np.array([[0.02], [0.3]])
    for pid in (-1, 2, 21):
        assert_array_equal(load_pdf("Toy").xf(pid, x, [4, 9]), expected.xf(pid, x, [4, 9]))


@pytest.mark.parametrize(
    "keys",
    [
        dict.fromkeys(["XMin", "XMax", "QMin", "QMax", "NumMembers", "Flavors"]),
        {"XMin": 0, "QMin": 1.0, "QMax": 1e5, "NumMembers": "003", "ForcePositive": "false"},
    ],
    ids=["left out", "overstated"],
)
def test_the_grid_gives_the_range(toy, keys):
    expected = read_info(toy.write(Path("a/Toy"))).metadata
    assert read_info(toy.write(Path("b/Toy"), **keys)).metadata == expected


def test_headers_are_text_and_a_member_s_comes_first(toy):
    folder = toy.write(Path("Toy"))
    with (folder / "Toy.info").open("ab") as file:
        file.write(b"Reference: 1908.11390\nDate: 2019-13-45\nNote: =\nAuthors: M\xfcller\x0c\n")
    rewrite(folder / "Toy_0000.dat", lambda text: "MBottom:\t4.5\nNumMembers: 1\n" + text)
    found = read_info(folder).metadata
    assert (found.Reference, found.MBottom, found.NumMembers) == ("1908.11390", 4.5, 3)


@pytest.mark.parametrize(
    ("knots", "interpolator", "weights"),
    [
        ([2, 32], "logcubic", [0.75, 0.25]),
        ([2, 8, 32], "logcubic", [0.4375, 0.625, -0.0625]),
        ([2, 8, 32, 128], "log", [0.5, 0.5, 0, 0]),
        ([2, 8, 32, 128], "Linear", [0.8, 0.2, 0, 0]),
    ],
)
def test_few_knots_and_other_interpolators_follow_lhapdf(toy, knots, interpolator, weights):
    """`weights` are those of the knots at Q = 4 in LHAPDF's interpolation."""
    folder = toy.write(Path("Toy"), scales=[1.0], Interpolator=interpolator)
    x, values = np.array([0.01, 0.1, 0.5, 1]), [1.0, 7.0, 2.0, 5.0][: len(knots)]
    lines = ["---", *(" ".join(map(str, own)) for own in (x, knots, [2])), *values * 4, "---"]
    (folder / "Toy_0000.dat").write_text("\n".join(map(str, lines)))
    found, _ = evaluate(read_info(folder), x[1:2], np.array([4.0]), (2,))
    assert_allclose(found.item(), np.dot(weights, values), rtol=1e-6)


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (4, "0.5 0.1 1", r"dat:4: expected two or more positive, rising knots"),
        (9, "1 2 3", r"dat:9: 3 values for 7 flavours"),
        (9, "1 2 3 4 5 6 1.0D-03", r"dat:9: expected finite numbers"),
        (9, "# lost", r"dat:4: 849 rows follow, for 85 × 10 knots"),
    ],
)
def test_a_fault_in_a_member_is_given_its_line(toy, line, text, message):
    path = toy.write(Path("Toy"), scales=[1.0]) / "Toy_0000.dat"
    lines = path.read_text().split("\n")
    path.write_text("\n".join([*lines[: line - 1], text, *lines[line:]]))
    with pytest.raises(KperpError, match=message):
        read_member(path)


Q = np.geomspace(2, 200, 30)
ALPHA_S = 1 / (1 / 0.118 + 1.3 * np.log(Q / 91.1876))


@pytest.mark.parametrize(
    ("scales", "values", "keys", "message"),
    [
        (Q, ALPHA_S, {}, None),
        (Q[:10], ALPHA_S[:10], {}, None),
        (Q, 0.9 * ALPHA_S, {"NumFlavors": 3}, None),
        (Q, 0.9 * ALPHA_S, {}, "gives α_s.* = 0.1062, but AlphaS_MZ is 0.118"),
        (Q**2, ALPHA_S, {"NumFlavors": 3}, "not Q²"),
        (Q**0.5, ALPHA_S, {}, "AlphaS_MZ is 0.118"),
        (Q, ALPHA_S / (4 * np.pi), {}, "AlphaS_MZ is 0.118"),
        (Q[::-1], ALPHA_S[::-1], {}, "must rise"),
        (Q[1:], ALPHA_S, {}, "29 entries, and AlphaS_Vals 30"),
    ],
)
def test_the_coupling_must_agree_with_its_stated_value(toy, scales, values, keys, message):
    table = {"AlphaS_Qs": scales.tolist(), "AlphaS_Vals": values.tolist(), "AlphaS_MZ": 0.118}
    folder = toy.write(Path("Toy"), scales=[1.0], **table, **keys)
    if message:
        with pytest.raises(KperpError, match=message):
            read_info(folder)
    else:
        assert read_info(folder).metadata.tabulates_alpha_s


def test_the_sets_from_the_field(shared):
    for how in ("comment", "squared"):
        subprocess.run([sys.executable, shared / "field" / "make_toy_set.py", how, how], check=True)
    expected = 0.15 * 0.9**7 + 2.2 * 0.1**0.5 * 0.9**3
    assert_allclose(load_pdf("comment").xf(2, 0.1, 8)[0], expected, rtol=1e-3)
    with pytest.raises(KperpError, match="AlphaS_MZ"):
        load_pdf("squared")
