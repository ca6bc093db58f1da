"""A released import path of `kperp.config.datasets`."""

from kperp.config.datasets import BUILT_IN, DEFAULT_DATASETS, Dataset

__all__ = ["BUILT_IN", "DEFAULT_DATASETS", "Dataset"]
