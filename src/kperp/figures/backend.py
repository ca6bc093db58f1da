"""Figures are drawn straight into files, so they need none of matplotlib's backends."""

import os


def ignore_backend() -> None:
    """Drop `MPLBACKEND`, in a process of kperp's own and before matplotlib or Keras is imported.

    Both fail to import if it names a backend that is not installed here, as a notebook's may.
    """
    os.environ.pop("MPLBACKEND", None)
