"""What each error is taken for, as a column of a table and as a label in HEPData."""

import csv
import io
import json
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kperp.data.readers.formats import read_table
from kperp.errors import KperpError

# The rows' values. Absolute errors are the same in each, and so are not one percentage.
VALUES = (100, 70, 30)


def columns(errors):
    text = io.StringIO()
    rows = [[0.1 + n, 4, 5, 20, 0, value, *errors.values()] for n, value in enumerate(VALUES)]
    csv.writer(text).writerows([["qT", "Q_low", "Q_high", "sqrt_s", "y", "value", *errors], *rows])
    return text.getvalue()


def labels(errors):
    given = {"M": "4 TO 5", "SQRT(S)": 20, "YRAP": 0}
    sizes = [{"label": label, "symerror": size} for label, size in errors.items()]
    variable = {
        "header": {"name": "E*D3(SIG)/DP**3", "units": "PB/GEV**2/NUCLEON"},
        "qualifiers": [{"name": name, "value": value} for name, value in given.items()],
        "values": [{"value": value, "errors": sizes} for value in VALUES],
    }
    axis = {"header": {"name": "PT"}, "values": [{"value": 0.1 + n} for n in range(3)]}
    return json.dumps({"independent_variables": [axis], "dependent_variables": [variable]})


@pytest.mark.parametrize("write", [columns, labels])
@pytest.mark.parametrize(
    ("errors", "norm"),
    [
        ({"stat": 5}, None),
        ({"Stat. Unc.": 3, "Syst. Unc.": 4}, None),
        ({"stat": 3, "total": 5}, None),
        ({"stat": 3, "sys": 4, "Total uncertainty": 5}, None),
        ({"stat": 3, "sys": 4, "stat+sys": 5}, None),
        ({"stat": 3, "sys (excl. lumi)": 4}, None),
        ({"stat": 3, "sys,a": 2.4, "sys,b": 3.2, "sys,total": 4}, None),
        ({"stat": 3, "sys": 4, "overall error": 5}, None),
        ({"total": 5, "sys,normalization": "10%"}, 0.1),
        ({"stat": 3, "total (without luminosity)": 5, "lumi": "2%"}, 0.02),
    ],
)
def test_each_error_counts_once(entry, write, errors, norm):
    table = read_table(entry(write(errors)))
    assert [row.error for row in table.rows] == [5, 5, 5]
    assert table.stated.get("norm") == norm


@pytest.mark.parametrize("write", [columns, labels])
@pytest.mark.parametrize(
    "errors",
    [
        {"stat": 3, "sys": 4, "total": 6},
        {"stat": 6, "total": 5},
        {"stat": 6, "error": 3},
        {"stat": 3, "overall error": "10%"},
        {"stat": 3, "sys,a": 4, "sys,total": 6},
    ],
)
def test_what_the_numbers_deny_is_refused_until_the_entry_decides(entry, write, errors):
    with pytest.raises(KperpError, match="`errors`") as refusal:
        read_table(entry(write(errors)))
    *others, last = errors
    assert repr(last) in str(refusal.value) and repr(others[-1]) in str(refusal.value)
    table = read_table(entry(write(errors), errors={last: "ignore"}))
    assert table.rows[0].error == math.hypot(*(errors[label] for label in others))
    assert f"{last!r} is not used" in table.notes


@pytest.mark.parametrize(
    ("errors", "note"),
    [
        ({"error+": 6, "error-": 4}, "mean of their two sides"),
        ({"err_down": -4, "err_up": 6}, "mean of their two sides"),
        ({"dA (+)": 6, "dA (-)": 4}, "mean of their two sides"),
        ({"stat+": 3, "stat-": 3, "SysPlus": 5, "SysMinus": 3}, "added in quadrature"),
        ({"stat_plus": 5, "stat_minus": -5, "stat_u": 5}, "not its two sides"),
        ({"error (stat) [pb/GeV^2]": 3, "error (syst) [fb/GeV^2]": 4000}, "from fb"),
        ({"stat [%]": 3, "%syst": 4}, "percent"),
        ({"error": 5, "stat": 3}, "which it holds"),
        ({"error": 5, "stat": 3, "syst": 4}, "which it holds"),
        ({"error": 5, "rel_err": 0.05}, "repeats 'error'"),
        ({"error": 5, "qT_err": 1, "pdf_unc": 1, "fsr_corr": 1}, "not used: 'qT_err', 'pdf_unc'"),
        ({"error": 5, "run_c": 1}, "not used: 'run_c'"),
        ({"stat_u": 5, "y_c": 1, "Norm C": "2%"}, "not used: 'y_c' .*'Norm C' of 2%"),
        ({"sys_a": 3, "sys_c": 4}, "added in quadrature"),
        ({"error": 5, "norm": 0.25}, "'norm' is not used"),
        ({"error": 13, "stat": 5, "sys_corr": 12}, "'error' is not used"),
    ],
)
def test_columns(entry, errors, note):
    table = read_table(entry(columns(errors)))
    assert table.rows[0].error == 5
    assert re.search(note, " ".join(table.notes))


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        ({"error+": 5}, "'error\\+' is one side"),
        ({"error+": 5, "error-": ""}, "a side of 'error' is empty"),
        ({"error": 9, "error+": 6, "error-": 4}, "does not lie between"),
        ({"error": 5, "uncertainty": 4}, "'error', 'uncertainty' look like one error"),
        ({"rel_err": 0.05}, "fraction or in percent"),
        ({"error (x1000)": 5}, "is in 'x1000'"),
        ({"error": "", "syst": 4}, "error is missing"),
        ({"stat": -3, "syst": 4}, "stat is -3"),
        ({"sigma": 5}, "not used: 'sigma'; .*--error"),
    ],
)
def test_column_refusals(load, errors, message):
    with pytest.raises(KperpError, match=message):
        load(columns(errors))


def test_the_entry_makes_any_column_an_error(entry):
    roles = {"sigma": "uncorrelated", "beam E": "correlated", "flux": "norm"}
    table = read_table(entry(columns({"sigma": 5, "beam E": -2, "flux": "3%"}), errors=roles))
    assert (table.rows[0].error, table.rows[0].corr) == (5, {"beam_e": -2})
    assert table.stated == {"norm": 0.03}
    with pytest.raises(KperpError, match="`errors` names 'stat', but the table has 'error'"):
        read_table(entry(columns({"error": 5}), errors={"stat": "ignore"}))


def test_an_error_that_changes_sign_is_no_normalisation(entry):
    table = read_table(entry(columns({"stat_u": 5, "shift_c": "1%"}).replace("30,5,1", "30,5,-1")))
    assert [row.corr["shift"] for row in table.rows] == [1, 0.7, -0.3]


@given(
    write=st.sampled_from([columns, labels]),
    sizes=st.tuples(st.integers(100, 999), st.integers(100, 999)),
    stat=st.sampled_from(["stat", "STAT", "stat. error", "Statistical", "stat_unc"]),
    syst=st.sampled_from([None, "sys", "syst.", "Systematic uncertainty", "sys, w/o lumi"]),
    total=st.sampled_from(["total", "Tot. unc.", "total_error", "stat ⊕ syst", "TotalError"]),
    data=st.data(),
)
@settings(max_examples=80)
def test_a_total_beside_its_parts_is_the_error(entry, write, sizes, stat, syst, total, data):
    whole = math.hypot(*sizes)
    errors = [(stat, sizes[0]), (total, round(whole)), *([(syst, sizes[1])] if syst else [])]
    table = read_table(entry(write(dict(data.draw(st.permutations(errors))))))
    assert table.rows[0].error == pytest.approx(whole, abs=0.5)
