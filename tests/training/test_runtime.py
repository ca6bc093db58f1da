"""TensorFlow starts once in a process, so these tests start their own."""

import json
import os
import subprocess
import sys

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


TRAINING = """
import sys
from support import extract
extract(replicas=1, outdir="results")
print("tensorflow" in sys.modules)
"""


def run(code, folder):
    environment = {"CUDA_VISIBLE_DEVICES": "-1", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr


def test_a_job_without_a_gpu(tmp_path):
    printed, log = run(PROBE, tmp_path)
    found = json.loads(printed)
    assert found["value"] == 200**3
    assert "device auto: using the CPU" in log
    assert "device is gpu, but TensorFlow sees no GPU" in found["refusal"]
    assert found["tf32"] is False
    assert not found["keras"]
    assert set(found["pools"]) == {1}
    if sys.platform == "linux":
        assert found["threads"].count("tf_XLAEigen") == 1


def test_a_cpu_trains_without_tensorflow(tmp_path):
    assert run(TRAINING, tmp_path)[0].split()[-1] == "False"
