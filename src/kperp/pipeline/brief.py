"""Snakemake with a line for each finished step in place of its job log, which goes to its file."""

import logging
import re

from snakemake.cli import main
from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.logging import ColorizingTextHandler
from snakemake_interface_logger_plugins.common import LogEvent

# Each job's command carries the whole config, which would push the cause of an error off screen.
_SETTINGS = re.compile(r"--settings '\{.*\}'")


class _Terminal:
    """Decides what the terminal shows: warnings, errors and progress."""

    def __init__(self) -> None:
        self._finished = ""

    def text(self, record: logging.LogRecord, usual: str) -> str:
        event = getattr(record, "event", None)
        if record.levelno >= logging.WARNING or usual == NOTHING_TO_BE_DONE_MSG:
            return _SETTINGS.sub("--settings ...", usual)
        if event == LogEvent.JOB_FINISHED:
            self._finished = record.getMessage().rpartition("Rule: ")[2].removesuffix(")")
        return f"{usual}: {self._finished}" if event == LogEvent.PROGRESS else ""


if __name__ == "__main__":
    _terminal, _usual = _Terminal(), ColorizingTextHandler.format
    ColorizingTextHandler.format = lambda self, record: _terminal.text(record, _usual(self, record))
    main()
