import os

import pytest
from pipeline.runs import OUT, name, rot

from kperp.config.loading import load_config
from kperp.pipeline.receipts import changed_files

pytestmark = pytest.mark.usefixtures("run")
BATCH = range(1, 5)


def test_a_new_time_counts_only_with_new_content():
    copied, edited = OUT / name("grid", 1), OUT / name("grid", 2)
    rot(edited)
    for path in (copied, edited):
        os.utime(path)
    assert changed_files(load_config(), BATCH) == [f"{edited} has changed"]


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"fingerprint"'])
def test_a_damaged_receipt_vouches_for_nothing(text):
    (OUT / "batches" / "0001-0004.json").write_text(text)
    assert changed_files(load_config(), BATCH) is None


def test_a_receipt_vouches_only_for_its_own_settings():
    assert changed_files(load_config(), BATCH) == []
    assert changed_files(load_config(changes={"seed": 2}), BATCH) is None
