"""Ctrl-C ends one call with its results so far. A second one soon after also ends the caller's loop."""

import math
import sys
import threading
import time

SECONDS_FOR_SECOND_INTERRUPT = 2.0
_last_interrupt = -math.inf


def note_interrupt(*, announce: bool) -> None:
    """Record that Ctrl-C has ended a call, or raise `KeyboardInterrupt` if it ended one just before."""
    global _last_interrupt
    # One Ctrl-C may end a solve in each of several threads.
    if threading.current_thread() is not threading.main_thread():
        return
    if time.monotonic() - _last_interrupt < SECONDS_FOR_SECOND_INTERRUPT:
        _last_interrupt = -math.inf
        raise KeyboardInterrupt
    _last_interrupt = time.monotonic()
    if announce:
        message = f"Interrupted. Another Ctrl-C within {SECONDS_FOR_SECOND_INTERRUPT:g} s stops the program."
        print(message, file=sys.stderr, flush=True)


def is_first_interrupt(error: BaseException | None) -> bool:
    """Whether an error is Ctrl-C, and did not come while an earlier one was being handled."""
    # Ctrl-C on the way out of compiled code arrives wrapped in a SystemError.
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt) and not isinstance(error.__context__, KeyboardInterrupt)
