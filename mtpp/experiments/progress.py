"""One progress bar, which stays short in a log."""

import math
import sys

from tqdm import tqdm

_QUIET_SECONDS = 2
_UPDATES_IN_A_LOG = 10


def progress_bar(total: int, unit: str, *, shown: bool) -> tqdm:
    """Return a bar that appears once the work has taken some seconds."""
    # Away from a terminal every redraw is kept: in the log, or in the executed notebook.
    step = 1 if sys.stderr.isatty() else math.ceil(total / _UPDATES_IN_A_LOG)
    return tqdm(
        total=total,
        unit=unit,
        disable=not shown or not total,
        delay=_QUIET_SECONDS,
        miniters=step,
        maxinterval=math.inf,
        smoothing=0,
    )
