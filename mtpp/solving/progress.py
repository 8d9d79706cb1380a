"""Progress lines for long solves."""

import sys
from collections.abc import Callable

_FIRST_LINE_SECONDS = 3.0


class Progress:
    """Prints to standard error at ever longer gaps, so that the log of an overnight run stays short."""

    def __init__(self, enabled: bool) -> None:
        self._due = _FIRST_LINE_SECONDS if enabled else float("inf")

    def show(self, seconds: float, state: Callable[[], str]) -> None:
        if seconds >= self._due:
            self._due = seconds + max(_FIRST_LINE_SECONDS, seconds / 4)
            print(f"{seconds:6.0f} s  {state()}", file=sys.stderr, flush=True)
