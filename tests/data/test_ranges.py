"""Fixed-target rows with both a y or xF and a range of it."""

import pytest

NATIVE = "qT,Q_low,Q_high,sqrt_s,{0},{0}_low,{0}_high,value,error\n"
UVA = "PT,QM_Low,QM_High,SqrtS,{0},{0}_Low,{0}_High,A,dA\n"


def table(header, name, *places):
    rows = [f"0.{n + 1},4,5,38.8,{place},1,0.1" for n, place in enumerate(places)]
    return header.format(name) + "\n".join(rows)


@pytest.mark.parametrize("header", [NATIVE, UVA])
@pytest.mark.parametrize("name", ["xF", "y"])
def test_the_range_names_the_bin_of_a_measured_mean(load, header, name):
    points = load(table(header, name, "0.19,0.1,0.3", "0.22,0.1,0.3", "0.41,0.3,0.5"))
    assert points["panel"].tolist() == [0, 0, 1]
    assert points[name].tolist() == [0.2, 0.2, 0.41]


@pytest.mark.parametrize(
    ("limits", "kept"),
    [
        ("0.1,0.3", [0.1, 0.3]),
        ("0,0", [0.18, 0.18]),
        ("0.155,0.204", [0.18, 0.18]),  # about xF at the edges of the mass bin
    ],
)
def test_uvas_range_of_xF_is_kept_if_it_is_one(load, limits, kept):
    points = load(table(UVA, "xF", f"0.18,{limits}"))
    assert points[["xF_low", "xF_high"]].values.tolist() == [kept]
