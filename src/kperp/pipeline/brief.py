"""Snakemake with a line for each finished step in place of its job log, which goes to its file."""

import logging
import re

from snakemake.cli import main
from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.logging import ColorizingTextHandler
from snakemake_interface_logger_plugins.common import LogEvent

from kperp.io.progress import Progress

# Each job's command carries the whole config, which would push the cause of an error off screen.
_SETTINGS = re.compile(r"--settings '\{.*\}'")


class Terminal:
    """Decides what the terminal shows: warnings, errors and progress.

    Jobs of one rule take about equally long, and those of different rules do not. So the time left
    is that for the rule's other jobs, at its pace since the first began.
    """

    def __init__(self) -> None:
        self._finished = ""
        self._jobs: dict[str, int] = {}
        self._progress: dict[str, Progress] = {}

    def text(self, record: logging.LogRecord, usual: str) -> str:
        """What to show of a record, in place of Snakemake's `usual` text."""
        event = getattr(record, "event", None)
        if record.levelno >= logging.WARNING or usual == NOTHING_TO_BE_DONE_MSG:
            return _SETTINGS.sub("--settings ...", usual)
        if event == LogEvent.RUN_INFO:
            self._jobs = getattr(record, "stats", {})
        elif event == LogEvent.JOB_INFO:
            rule = getattr(record, "rule_name", "")
            self._progress.setdefault(rule, Progress(self._jobs.get(rule, 1)))
        elif event == LogEvent.JOB_FINISHED:
            self._finished = rule = record.getMessage().rpartition("Rule: ")[2].removesuffix(")")
            if (progress := self._progress.get(rule)) and progress.total > 1:
                self._finished += f" {progress.advance()}"
        return f"{usual}: {self._finished}" if event == LogEvent.PROGRESS else ""


if __name__ == "__main__":
    _terminal, _usual = Terminal(), ColorizingTextHandler.format
    ColorizingTextHandler.format = lambda self, record: _terminal.text(record, _usual(self, record))
    main()
