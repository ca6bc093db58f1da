"""Starting TensorFlow: its threads, its device, its numerics and its compilation cache."""

import gc
import logging
import os
import platform
import shlex
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.files import hash_values
from kperp.provenance import package_versions

_log = logging.getLogger(__name__)


def start_tensorflow(config: Config, threads: int) -> str:
    """Import and configure TensorFlow, once in a process; returns "cpu" or "gpu"."""
    fresh = "tensorflow" not in sys.modules
    if fresh:
        _set_environment(config, threads)
    threadpool_limits(threads)
    # The import makes millions of objects that the collector would otherwise scan many times.
    gc.disable()
    try:
        import tensorflow as tf
    finally:
        gc.freeze()
        gc.enable()

    gpus = [] if config.device == "cpu" else tf.config.list_physical_devices("GPU")
    if config.device == "gpu" and not gpus:
        raise KperpError(
            "device is gpu, but TensorFlow sees no GPU. Install kperp's gpu extra and run where "
            "there is one, or set device to auto or cpu"
        )
    if fresh:
        tf.config.threading.set_intra_op_parallelism_threads(threads)
        tf.config.threading.set_inter_op_parallelism_threads(1)
        for gpu in gpus:
            tf.config.experimental.set_memory_growth(gpu, True)
    # TF32 keeps ten bits of mantissa, too few for the convolution.
    tf.config.experimental.enable_tensor_float_32_execution(False)
    chosen = "gpu" if gpus else "cpu"
    _log.info("device %s: using the %s, %d thread(s)", config.device, chosen.upper(), threads)
    return chosen


def _set_environment(config: Config, threads: int) -> None:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    # XLA sizes its own thread pool from this, whatever TensorFlow is told.
    os.environ["PJRT_NPROC"] = str(threads)
    if config.device == "cpu":
        os.environ["CUDA_VISIBLE_DEVICES"] = "-1"
    if platform.machine() == "x86_64":
        _prepend_flags("XLA_FLAGS", "--xla_cpu_prefer_vector_width=512")
    if folder := _cache_folder(config, threads):
        _prepend_flags(
            "TF_XLA_FLAGS",
            f"--tf_xla_persistent_cache_directory={shlex.quote(str(folder))} "
            "--tf_xla_persistent_cache_device_types=XLA_CPU_JIT",
        )


def _prepend_flags(variable: str, flags: str) -> None:
    os.environ[variable] = f"{flags} {os.environ.get(variable, '')}"


def _cache_folder(config: Config, threads: int) -> Path | None:
    """Compiled code suits one kind of processor, and a cluster may have several."""
    default = (config.parent or config.outdir) / ".compiled"
    base = os.environ.get("KPERP_CACHE", str(default))
    if not base or "'" in base:
        return None
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else [platform.node()]
    processor = {line for line in lines if line.startswith(("flags", "Features"))} or lines
    kind = hash_values(sorted(processor), package_versions(), os.environ.get("XLA_FLAGS"), threads)
    return Path(base) / kind[:16]
