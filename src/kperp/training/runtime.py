"""Choosing the device, and starting TensorFlow: its threads, numerics and compilation cache."""

import atexit
import gc
import logging
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from threadpoolctl import threadpool_limits

from kperp.config.run import Config
from kperp.errors import KperpError
from kperp.io.files import atomic, hash_file, hash_values
from kperp.io.provenance import package_versions

_log = logging.getLogger(__name__)
_SCRATCH_BYTES = 200_000_000
_KERAS_PRELOAD = "keras.src.optimizers"
# SLURM lists the GPUs of a batch job and of a job step in these.
_GPUS_OF_JOB = ("SLURM_JOB_GPUS", "SLURM_STEP_GPUS")
# The drivers of NVIDIA, of AMD and of Windows's Linux layer make these.
_GPU_FILES = ("/dev/nvidiactl", "/dev/kfd", "/dev/dxg")


def start_training(config: Config, threads: int, stage_one: bool = False) -> str:
    """Choose the device, "cpu" or "gpu", and start TensorFlow only if training needs it.

    Stage I and the paper's penalties always do. The rest of Stage II does on a GPU.
    """
    may_have_gpu = config.device == "auto" and any(map(os.path.exists, _GPU_FILES))
    penalised = any(weight for _, weight in config.stage2.penalties)
    device = "cpu"
    if stage_one or penalised or may_have_gpu or config.device == "gpu":
        device = start_tensorflow(config, threads)
    else:
        _log.info("device %s: using the CPU", config.device)
    # Stage II's matrices are too small to gain from threads, whose number would change the
    # rounding. SciPy brings a BLAS of its own, which the limit finds only once it is loaded.
    import scipy.linalg  # noqa: F401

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
    if platform.machine() == "x86_64":
        _prepend_flags("XLA_FLAGS", "--xla_cpu_prefer_vector_width=512")
    if (shared := _cache_folder(config, threads)) and (private := _scratch_folder()):
        borrow_compiled(shared, private)
        atexit.register(share_compiled, shared, private)
        _prepend_flags(
            "TF_XLA_FLAGS",
            f"--tf_xla_persistent_cache_directory='{private}' "
            "--tf_xla_persistent_cache_device_types=CPU",
        )


def _prepend_flags(variable: str, flags: str) -> None:
    os.environ[variable] = f"{flags} {os.environ.get(variable, '')}"


def _cache_folder(config: Config, threads: int) -> Path | None:
    """Compiled code suits one kind of processor, and a cluster may have several."""
    default = (config.parent or config.outdir) / ".compiled"
    base = os.environ.get("KPERP_CACHE", str(default))
    if not base:
        return None
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else [platform.node()]
    processor = {line for line in lines if line.startswith(("flags", "Features"))} or lines
    kind = hash_values(sorted(processor), package_versions(), os.environ.get("XLA_FLAGS"), threads)
    return Path(base).absolute() / kind[:16]


def _scratch_folder() -> Path | None:
    """XLA stops at a cache entry that it cannot read or write, so it gets a folder of its own."""
    try:
        parent = tempfile.gettempdir()
        if "'" in parent or shutil.disk_usage(parent).free < _SCRATCH_BYTES:
            return None
        with tempfile.TemporaryFile() as probe:
            probe.truncate(_SCRATCH_BYTES)  # fails under a limit on file size
        folder = Path(tempfile.mkdtemp(prefix="kperp-compiled-"))
    except OSError:
        return None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def borrow_compiled(shared: Path, private: Path) -> None:
    """Link the entries that still match the checksum in their names, and drop the others."""
    with suppress(OSError):
        for entry in sorted(shared.glob("[!.]*.pb")):
            digest, _, name = entry.name.partition("-")
            with suppress(OSError):
                if hash_file(entry)[:16] == digest:
                    (private / name).symlink_to(entry)
                else:
                    _log.warning("%s is corrupt; compiling it again", entry)
                    entry.unlink()


def share_compiled(shared: Path, private: Path) -> None:
    """Add what this process compiled to the cache. A failure costs later jobs only time."""
    try:
        for entry in private.glob("*.pb"):
            if not entry.is_symlink():
                with atomic(shared / f"{hash_file(entry)[:16]}-{entry.name}") as scratch:
                    shutil.copyfile(entry, scratch)
    except (KperpError, OSError) as error:
        _log.warning("compiled code is not kept (%s); set KPERP_CACHE to another folder", error)
