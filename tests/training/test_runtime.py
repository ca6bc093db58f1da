"""TensorFlow starts once in a process, so these tests start their own."""

import json
import os
import subprocess
import sys

from kperp.training.runtime import borrow_compiled, share_compiled

PROBE = """
import json, logging, pathlib, sys
from threadpoolctl import threadpool_info
from kperp.config.loading import validated
from kperp.errors import KperpError
from kperp.training.runtime import start_tensorflow

logging.basicConfig(level=logging.INFO)
found = {"device": start_tensorflow(validated({}), 1)}
import kperp.training.stages, scipy.linalg, tensorflow as tf

found["keras"] = "keras" in sys.modules
square = tf.function(lambda x: tf.reduce_sum(x @ x), jit_compile=True)
found["value"] = float(square(tf.ones((200, 200))))
found["tf32"] = tf.config.experimental.tensor_float_32_execution_enabled()
found["pools"] = [pool["num_threads"] for pool in threadpool_info()]
found["pools"].append(tf.config.threading.get_intra_op_parallelism_threads())
found["threads"] = [p.read_text().strip() for p in pathlib.Path("/proc/self/task").glob("*/comm")]
try:
    start_tensorflow(validated({"device": "gpu"}), 1)
except KperpError as error:
    found["refusal"] = str(error)
print(json.dumps(found))
"""


def probe(cache, scratch):
    environment = {"KPERP_CACHE": str(cache), "TMPDIR": str(scratch), "CUDA_VISIBLE_DEVICES": "-1"}
    done = subprocess.run(
        [sys.executable, "-c", PROBE],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["value"] == 200**3
    return found, done.stderr


def test_a_job_without_a_gpu_or_a_place_for_its_cache(tmp_path):
    (tmp_path / "plain").touch()
    found, log = probe(tmp_path / "plain" / "cache", tmp_path)
    assert "compiled code is not kept" in log
    assert "device auto: using the CPU" in log
    assert "device is gpu, but TensorFlow sees no GPU" in found["refusal"]
    assert found["tf32"] is False
    assert not found["keras"]
    assert set(found["pools"]) == {1}
    if sys.platform == "linux":
        assert found["threads"].count("tf_XLAEigen") == 1


def test_compiled_code_is_kept_and_a_corrupt_entry_is_replaced(tmp_path):
    cache, scratch = tmp_path / "it's a cache", tmp_path / "some scratch"
    scratch.mkdir()
    probe(cache, scratch)
    [entry] = cache.rglob("*.pb")
    os.truncate(entry, 500)
    _, log = probe(cache, scratch)
    assert f"{entry} is corrupt" in log
    [entry] = cache.rglob("*.pb")
    assert entry.stat().st_size > 500
    assert not list(scratch.glob("kperp-*"))


def test_a_later_job_finds_an_entry_under_its_own_name_and_adds_no_copy(tmp_path):
    shared, first, second = (tmp_path / name for name in ("shared", "first", "second"))
    first.mkdir()
    second.mkdir()
    (first / "some-code.pb").write_text("code")
    share_compiled(shared, first)
    [entry] = shared.iterdir()
    inode = entry.stat().st_ino
    borrow_compiled(shared, second)
    assert (second / "some-code.pb").read_text() == "code"
    share_compiled(shared, second)
    assert [path.stat().st_ino for path in shared.iterdir()] == [inode]
