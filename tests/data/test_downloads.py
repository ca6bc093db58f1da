"""HEPData's CSV and JSON, and its records as folders and archives."""

import contextlib
import csv
import gzip
import io
import json
import tarfile
import zipfile
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kperp.config.datasets import Dataset
from kperp.data.readers import archives
from kperp.data.readers.formats import read_table
from kperp.errors import KperpError

CSV = """#: table_doi: 10.17182/hepdata.1.v1/t3
#: name: Table 3
#: description: Made up, in two mass bins;
on two lines.

#: data_file: Table3.yaml
#: keyword reactions: P P --> Z0 X | P P --> GAMMA* X
#: keyword cmenergies: 8000.0
#: M [GEV],,,46-66
#: $p_{T,\\ell}$ [GEV],,,> 20
#: ABS(ETARAP(C=MU),,,< 2.4
PT [GEV],PT [GEV] LOW,PT [GEV] HIGH,DSIG/DPT [PB/GEV],stat +,stat -,"sys,lumi +","sys,lumi -"
1.0,0.0,2.0,3.5,0.6,-0.4,2.5%,-2.5%
4.0,2.0,6.0,5.25,0.25,-0.25,2.5%,-2.5%

#: M [GEV],,,66-116
#: $p_{T,\\ell}$ [GEV],,,> 20
#: ABS(ETARAP(C=MU),,,< 2.4
PT [GEV],PT [GEV] LOW,PT [GEV] HIGH,DSIG/DPT [PB/GEV],stat +,stat -,"sys,lumi +","sys,lumi -"
1.0,0.0,2.0,-,0,0,0,0
4.0,2.0,6.0,50.5,3.0,,2.5%,-2.5%

"""
LUMI = {"label": "sys,lumi", "symerror": "2.5%"}


def point(value, group, **stat):
    return {"value": value, "group": group, "errors": [{"label": "stat", **stat}, LUMI]}


JSON = json.dumps(
    {
        "name": "Table 3",
        "doi": "10.17182/hepdata.1.v1/t3",
        "keywords": {"cmenergies": ["8000.0"], "reactions": ["P P --> Z0 X"]},
        "headers": [
            {"name": "PT [GEV]", "colspan": 1},
            {"name": "DSIG/DPT [PB/GEV]", "colspan": 2},
        ],
        "qualifiers": {
            "M": [
                {"type": "M", "value": "46-66 GEV", "colspan": 1, "group": 0},
                {"type": "M", "value": "66-116 GEV", "colspan": 1, "group": 1},
            ],
            "PT(MU)": [{"type": "PT(MU)", "value": "> 20 GEV", "colspan": 2, "group": 0}],
            "|ETA|": [{"type": "|ETA|", "value": "< 2.4", "colspan": 2, "group": 0}],
        },
        "values": [
            {
                "x": [{"low": "0.0", "high": "2.0"}],
                "y": [
                    point("3.5", 0, asymerror={"plus": 0.6, "minus": -0.4}),
                    {"value": "-", "group": 1, "errors": [{"symerror": 0, "hide": True}]},
                ],
            },
            {
                "x": [{"low": "2.0", "high": "6.0"}],
                "y": [
                    point("5.25", 0, symerror=0.25),
                    point("50.5", 1, asymerror={"plus": 3.0, "minus": ""}),
                ],
            },
        ],
        "x_count": 1,
    },
    indent="\t",
)
OTHER = "#: table_doi: 10.17182/hepdata.1.v1/t1\n#: name: Table 1\nYRAP,SIG [PB]\n0.5,1\n"


def assert_is_the_table(table):
    found = [(row.Q_low, row.qT_low, row.qT_high, row.value, row.error) for row in table.rows]
    assert found == [(46, 0, 2, 3.5, 0.5), (46, 2, 6, 5.25, 0.25), (66, 2, 6, 50.5, 1.5)]
    assert {(r.sqrt_s, r.lepton_pT, r.lepton_eta_high) for r in table.rows} == {(8000, 20, 2.4)}
    assert table.stated == {"norm": 0.025}
    assert table.citations == ["HEPData, doi:10.17182/hepdata.1.v1, table 3"]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(files, mode="w:gz"):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=mode) as archive:
        for name, content in files.items():
            info, raw = tarfile.TarInfo(name), (content or "").encode()
            info.size, info.type = len(raw), tarfile.SYMTYPE if content is None else tarfile.REGTYPE
            archive.addfile(info, io.BytesIO(raw))
    return packed.getvalue()


RECORD = {"r/Table1.csv": OTHER, "r/Table3.csv": CSV, "r/._Table3.csv": "\0", "r/a.png": "\0"}
PACKED = {
    "a.csv": CSV,
    "a.json": JSON,
    "no suffix": JSON,
    "a.csv.gz": gzip.compress(CSV.encode()),
    "one.zip": zipped({"Table3.json": JSON, "__MACOSX/Table3.json": "\0"}),
    "record.zip": zipped(RECORD),
    "record.tar.gz": tarred(RECORD),
    "record.tar": tarred(RECORD, "w"),
    "download": tarred(RECORD),
    "submitted.zip": zipped(
        {
            "submission.yaml": "hepdata_doi: 10.17182/hepdata.1.v1\n---\nname: Table 3\n"
            "data_file: t.json\nkeywords: [{name: cmenergies, values: [8000]}]",
            "t.json": JSON,
            "resources/model.yaml": "a: 1",
        }
    ),
}


@pytest.mark.parametrize("name", PACKED)
def test_every_download_gives_the_table(entry, name):
    assert_is_the_table(read_table(entry(PACKED[name], name)))


def test_a_folder_of_csv(tmp_path):
    (tmp_path / "Table1.csv").write_text(OTHER)
    (tmp_path / "Figure.csv").write_text(CSV)
    dataset = Dataset(name="a", file=tmp_path, tables=[3])
    assert_is_the_table(read_table(dataset))
    assert [path.name for path in dataset.paths()] == ["Figure.csv", "Table1.csv"]


def test_nothing_is_written(tmp_path):
    (tmp_path / "in").mkdir()
    archive = tmp_path / "in/a.tar.gz"
    archive.write_bytes(tarred({"../up.csv": CSV, f"{tmp_path}/absolute.csv": CSV}))
    assert_is_the_table(read_table(Dataset(name="a", file=archive)))
    assert sorted(tmp_path.rglob("*")) == [tmp_path / "in", archive]


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_packed_record_gives_the_rows_of_its_folder(shared, entry, pack):
    folder = shared / "hepdata/HEPData-ins1406555-v1-yaml"
    packed = pack({f"{folder.name}/{file.name}": file.read_text() for file in folder.iterdir()})
    one, other = read_table(entry(packed, "record")), read_table(Dataset(name="a", file=folder))
    assert [repr(replace(row, source="")) for row in one.rows] == [
        repr(replace(row, source="")) for row in other.rows
    ]


REFUSED = {
    ":13: 7 cells, but the header has 8": CSV.replace(",0.6", ""),
    "'stat \\+' is repeated, or lacks a side": CSV.replace("stat -", "other -"),
    "use one decimal mark": CSV.replace("5.25", '"5,250"'),
    "a second table starts": CSV + CSV,
    "bins of variable 2": CSV.replace("1.0,0.0,2.0,-,0,0,0,0\n", ""),
    "no table follows": CSV[: CSV.rindex("PT [GEV],")],
    "invalid JSON": JSON[:-5],
    "'name' is given twice": JSON.replace('"doi"', '"name"'),
    "row 1 does not have one cell for each": JSON.replace('"colspan": 2', '"colspan": 3'),
    "index of a HEPData record": '{"record": {}, "data_tables": []}',
    "damaged or cut short": tarred(RECORD)[:-20],
    "no end mark": tarred(RECORD, "w")[:1024],
    "is a link": tarred({"Table3.csv": CSV, "Table4.csv": None}),
    "several folders": zipped({"a/Table3.csv": CSV, "b/Table3.csv": CSV}),
    "several records": zipped({"a.csv": CSV, "b.csv": OTHER.replace("1.v1", "2.v1")}),
    "b.csv is not HEPData's CSV": zipped({"a.csv": CSV, "b.csv": "a,b"}),
    "unusual method": zipped(RECORD, zipfile.ZIP_BZIP2),
    "limit of 5,000 entries": zipped(dict.fromkeys(map(str, range(5001)), ""), zipfile.ZIP_STORED),
    "limit of 500 files": zipped({f"{n}.csv": "" for n in range(501)}),
    "limit of 300,000 cells": "#: name: a\na,b\n" + "1,1\n" * 150_000,
    "limit of 300,000 values": '{"a": [' + "0," * 300_000 + "0]}",
    "limit of 50 levels": '{"a":' * 51 + "0" + "}" * 51,
    "limit of 500 variables": JSON.replace('"colspan": 2', '"colspan": 500'),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(entry, message):
    with pytest.raises(KperpError, match=message):
        read_table(entry(REFUSED[message], "download"))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_the_limit_holds_for_what_is_unpacked(entry, monkeypatch, pack):
    monkeypatch.setattr(archives, "MAX_ARCHIVE_BYTES", 2**20)
    with pytest.raises(KperpError, match="limit of 1 MiB"):
        read_table(entry(pack(RECORD | {"a.root": " " * 2**20}), "download"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "name,age,height\nAda,36,1.65"),
        ("a.csv", "pt,y,count\n1,2,3"),
        ("a.csv", "<!DOCTYPE html>\n<title>qT value error</title>"),
        ("a.yoda", "BEGIN YODA_SCATTER2D_V2 /REF\n"),
        ("a.json", '{"qT": [1], "value": [2]}'),
        ("a.yaml", "preset: nlo"),
        ("a.ods", zipped({"content.xml": "", "mimetype": ""})),
    ],
)
def test_an_unknown_format_is_called_that(entry, name, content):
    with pytest.raises(KperpError, match="in no format that kperp reads"):
        read_table(entry(content, name))


@given(
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    padded=st.booleans(),
    minus=st.sampled_from("-\u2212"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    codec=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
)
@settings(max_examples=80)
def test_csv_saved_by_a_spreadsheet(entry, separator, mark, quoting, padded, minus, end, codec):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end)
    for row in csv.reader(CSV.splitlines()):
        if row and row[0][0].isdigit():
            row = [cell.replace(".", mark).replace("-", minus) for cell in row]
        writer.writerow(row + [""] * (padded * (8 - len(row))))
    assert_is_the_table(read_table(entry(text.getvalue().encode(codec))))


@given(
    text=st.sampled_from([CSV, JSON]),
    at=st.integers(0, 3000),
    cut=st.integers(0, 5),
    put=st.text(',;\t \n"#:%-+.e09[]{}', max_size=3),
)
@settings(max_examples=200)
def test_damaged_text_gives_rows_or_a_message(entry, text, at, cut, put):
    at %= len(text)
    with contextlib.suppress(KperpError):
        assert len(read_table(entry(text[:at] + put + text[at + cut :])).rows) <= 4


@given(
    name=st.sampled_from(["record.zip", "record.tar.gz"]),
    at=st.integers(0, 2000),
    bit=st.integers(0, 7),
)
def test_a_damaged_archive_gives_the_table_or_a_message(entry, name, at, bit):
    raw = bytearray(PACKED[name])
    raw[at % len(raw)] ^= 1 << bit
    with contextlib.suppress(KperpError):
        assert_is_the_table(read_table(entry(bytes(raw), name)))
