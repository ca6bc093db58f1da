"""How far a row of like tasks has come, and how long the rest will take."""

import time
from collections.abc import Callable

_SECONDS_BETWEEN_LINES = 20


class Progress:
    """Counts `total` tasks, the first of which starts now. `clock` gives seconds."""

    def __init__(self, total: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.total, self.done, self._clock = total, 0, clock
        self._started = self._shown = clock()

    def advance(self) -> str:
        """Count one more as done, and say so, as in "3 of 21, about 40 s left"."""
        self.done += 1
        count = f"{self.done} of {max(self.done, self.total)}"
        if self.done >= self.total:
            return count
        left = (self._clock() - self._started) * (self.total / self.done - 1)
        return f"{count}, about {_duration(left)} left"

    def is_due(self) -> bool:
        """Whether so long has passed since the last line that another should be shown now."""
        if due := self._clock() - self._shown >= _SECONDS_BETWEEN_LINES:
            self._shown = self._clock()
        return due


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
