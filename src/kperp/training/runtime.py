"""Starting TensorFlow: its threads, its device and its numerics."""

import gc
import logging
import os
import platform
import sys

from kperp.errors import KperpError

_log = logging.getLogger(__name__)


def start_tensorflow(device: str, threads: int) -> str:
    """Import and configure TensorFlow, once in a process; returns "cpu" or "gpu"."""
    fresh = "tensorflow" not in sys.modules
    if fresh:
        _set_environment(device, threads)
    # The import makes millions of objects that the collector would otherwise scan many times.
    gc.disable()
    try:
        import tensorflow as tf
    finally:
        gc.freeze()
        gc.enable()

    gpus = [] if device == "cpu" else tf.config.list_physical_devices("GPU")
    if device == "gpu" and not gpus:
        raise KperpError(
            "device is gpu, but TensorFlow sees no GPU (CUDA_VISIBLE_DEVICES="
            f"{os.environ.get('CUDA_VISIBLE_DEVICES', 'unset')}). Install the gpu extra and "
            "request a GPU, or set device to auto or cpu"
        )
    if fresh:
        tf.config.threading.set_intra_op_parallelism_threads(threads)
        tf.config.threading.set_inter_op_parallelism_threads(1)
        for gpu in gpus:
            tf.config.experimental.set_memory_growth(gpu, True)
    # TF32 keeps ten bits of mantissa, too few for the convolution.
    tf.config.experimental.enable_tensor_float_32_execution(False)
    chosen = "gpu" if gpus else "cpu"
    _log.info("device %s: using the %s with %d thread(s)", device, chosen.upper(), threads)
    return chosen


def _set_environment(device: str, threads: int) -> None:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    # XLA sizes its own thread pool from this, whatever TensorFlow is told.
    os.environ["PJRT_NPROC"] = str(threads)
    if device == "cpu":
        os.environ["CUDA_VISIBLE_DEVICES"] = "-1"
    if platform.machine() == "x86_64":
        flags = os.environ.get("XLA_FLAGS", "")
        os.environ["XLA_FLAGS"] = f"--xla_cpu_prefer_vector_width=512 {flags}"
