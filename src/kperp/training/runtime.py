"""Choosing the device, and starting TensorFlow where it is needed."""

import gc
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from kperp.config.run import Config
from kperp.errors import KperpError

_log = logging.getLogger(__name__)
_KERAS_PRELOAD = "keras.src.optimizers"
# SLURM lists the GPUs of a batch job and of a job step in these.
_GPUS_OF_JOB = ("SLURM_JOB_GPUS", "SLURM_STEP_GPUS")
# The drivers of NVIDIA, of AMD and of Windows's Linux layer make these.
_GPU_FILES = ("/dev/nvidiactl", "/dev/kfd", "/dev/dxg")


def start_training(config: Config, threads: int) -> str:
    """Choose the device, "cpu" or "gpu", and start TensorFlow only if training needs it.

    A GPU does, and so do the paper's optional penalties.
    """
    may_have_gpu = config.device == "auto" and any(map(os.path.exists, _GPU_FILES))
    penalised = any(weight for _, weight in config.stage2.penalties)
    device = "cpu"
    if penalised or may_have_gpu or config.device == "gpu":
        device = start_tensorflow(config, threads)
    else:
        _log.info("device %s: using the CPU", config.device)
        if threads > 1:
            _log.warning("%d threads were given, but a CPU trains on one; run more jobs", threads)
    # The matrices are too small to gain from threads, whose number would change the
    # rounding.
    threadpool_limits(1)
    return device


def start_tensorflow(config: Config, threads: int) -> str:
    """Import and configure TensorFlow, once in a process; returns "cpu" or "gpu"."""
    fresh = "tensorflow" not in sys.modules
    if fresh:
        _set_environment(config, threads)
    with _quick_import():
        import tensorflow as tf
    threadpool_limits(threads)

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


def leaves_gpu_idle(config: Config, device: str) -> bool:
    """Whether this job trains on `device` "cpu" although it was given a GPU and may use it."""
    given = any(os.environ.get(name) for name in _GPUS_OF_JOB)
    given |= os.environ.get("SLURM_GPUS_ON_NODE", "") not in ("", "0")
    return given and device == "cpu" and config.device != "cpu"


@contextmanager
def _quick_import() -> Iterator[None]:
    """TensorFlow's import makes millions of objects, which the collector would scan many times.

    It also loads Keras if it can, which training does not use. A later `import keras` still works.
    """
    sys.modules.setdefault(_KERAS_PRELOAD, None)  # type: ignore[arg-type]
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if sys.modules[_KERAS_PRELOAD] is None:
            del sys.modules[_KERAS_PRELOAD]


def _set_environment(config: Config, threads: int) -> None:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    os.environ["KERAS_BACKEND"] = "tensorflow"
    # XLA sizes its own thread pool from this, whatever TensorFlow is told.
    os.environ["PJRT_NPROC"] = str(threads)
    # For the libraries that load after `threadpool_limits` has run.
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = str(threads)
    if config.device == "cpu":
        os.environ["CUDA_VISIBLE_DEVICES"] = "-1"
