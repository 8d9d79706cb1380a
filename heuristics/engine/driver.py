"""When a search stops, and how compiled work is cut into slices so that it can. This loads no compiler."""

import itertools
import math
import time
from collections.abc import Iterator

from mtpp.errors import whole_number
from mtpp.solving.run import Run

# A search with no limit of any kind stops after this long, even if it is still improving.
DEFAULT_SECONDS = 30.0
_SLICE_SECONDS = 0.02


def stall_limit(run: Run, stall: int | None, default: int) -> int | None:
    """Return the iterations without a better plan that end a search: `default` only if nothing else does."""
    if stall is not None:
        return whole_number("stall", stall, minimum=1)
    return default if _is_unlimited(run) else None


def rounds(run: Run, *, stall: int | None = None, default_stall: int) -> Iterator[int]:
    """Count the iterations of a loop in Python, from 0, until the run's limits or a stall end it.

    The loop offers its plans to `run`, so Ctrl-C loses nothing.
    """
    patience = stall_limit(run, stall, default_stall) or math.inf
    deadline, best, improved_at = _deadline(run, stall), run.best_objective, 0
    for iteration in itertools.count() if run.iterations is None else range(run.iterations):
        if run.best_objective < best:
            best, improved_at = run.best_objective, iteration
        if run.should_stop() or iteration - improved_at >= patience or run.seconds > deadline:
            return
        run.details["iterations"] = iteration + 1
        yield iteration


def slices(run: Run, *, stall: int | None = None, share: float = 1.0) -> Iterator[int]:
    """Yield the iteration at which a compiled loop should next come back, until the run's limits end it.

    Slices grow to a `share` of about 20 ms, and the first is always given. The loop itself must watch for a
    stall.
    """
    deadline, done, length = _deadline(run, stall), 0, 1
    last = math.inf if run.iterations is None else run.iterations
    while done < last:
        done, began = int(min(done + length, last)), time.perf_counter()
        yield done
        if run.should_stop() or run.seconds > deadline:
            return
        pace = length / max(time.perf_counter() - began, 1e-9)
        length = max(int(min(3 * length, pace * min(share * _SLICE_SECONDS, run.remaining))), 1)


def _is_unlimited(run: Run) -> bool:
    return run.time_limit is None and run.iterations is None


def _deadline(run: Run, stall: int | None) -> float:
    return run.seconds + DEFAULT_SECONDS if stall is None and _is_unlimited(run) else math.inf
