import pytest
from pydantic import ValidationError

from kperp.config.datasets import DEFAULT_DATASETS, Dataset


def test_a_mapping_overrides_a_built_ins_defaults():
    dataset = Dataset.model_validate({"name": "E605", "syst": 0.05})
    assert (dataset.norm, dataset.syst, dataset.z_over_a) == (0.15, 0.05, 29 / 63)


@pytest.mark.parametrize("dataset", [*DEFAULT_DATASETS, Dataset(name="a", file="b", tables=[9])])
def test_round_trip_without_an_install_path(dataset):
    dump = dataset.model_dump(mode="json")
    assert Dataset.model_validate(dump) == dataset
    assert "/" not in str(dump)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("E906", "not a built-in data set"),
        ("data/mine.csv", "a path goes in"),
        ({"name": "=cmd()", "file": "a"}, "not a data-set name"),
        ({"name": "E605", "norm": 15}, "for 15% write 0.15"),
        ({"name": "E605", "z_over_a": True}, "give a number"),
        ({"name": "E605", "units": "fb"}, "how to read a `file`"),
        ({"name": "E605", "sys": 0.1}, "Extra inputs"),
        ({"name": "a", "file": ""}, "give the path"),
    ],
)
def test_bad_entries(given, message):
    with pytest.raises(ValidationError, match=message):
        Dataset.model_validate(given)


def test_paths_cover_a_record(tmp_path):
    one, two, submission = (tmp_path / f"{n}.yaml" for n in ("Table1", "Table2", "submission"))
    for path in (one, two, submission, tmp_path / "._Table1.yaml", tmp_path / "figure.png"):
        path.touch()
    assert Dataset(name="a", file=tmp_path).paths() == [one, two, submission]
    assert Dataset(name="a", file=submission).paths() == [one, two, submission]
    assert Dataset(name="a", file=two).paths() == [two, submission]
