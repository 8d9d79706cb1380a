"""Calls on the installed heuristics for the plans that a proof starts from and prunes with."""

import itertools
import math

from mtpp.exact.cuts.separation import TINY
from mtpp.solving.registry import method_for
from mtpp.solving.run import Run

# A tiny instance gets so long to be proved before anything is compiled for it.
SECONDS_WITHOUT_COMPILING = 5.0
_SEARCH_SHARE = 0.2
_ITERATIONS_FOR_EACH_NODE = 40
_SHORTEST_SEARCH = 0.3


class PrimalHeuristics:
    """Short searches that end on a stall, and timed ones that bring the search to a fifth of the time.

    For a fleet the timed ones are spread over the run. One purchaser's proof gains little from them, so
    there they come last.
    """

    def __init__(self, run: Run, wanted: bool) -> None:
        self.run, instance = run, run.instance
        self.search = method_for("search", instance) if wanted else None
        self.construct = method_for("construct", instance) if wanted else None
        self.stall = _ITERATIONS_FOR_EACH_NODE * len(instance.nodes) * min(instance.fleet.vehicles, 3)
        self.seconds = 0.0
        self._began = run.seconds
        # With the same seed and start, a search would repeat the last one.
        self._seeds = itertools.count(run.seed)
        self._allowance = _SEARCH_SHARE * run.remaining

    def start(self) -> None:
        if self.search:
            self.improve()
        elif self.construct and not self._too_early:
            self.run.delegate(self.construct.name)

    def improve(self) -> None:
        """Search from the best plan until a stall, which is twice as long the next time."""
        if self.search and not self._too_early:
            self._search(f"{self.search.name}(stall={self.stall})", self._allowance - self.seconds)
            self.stall *= 2

    def improve_if_due(self) -> None:
        run, owed = self.run, self._allowance - self.seconds
        if not self.search or self._too_early:
            return
        if run.remaining <= owed < math.inf:
            self._search(self.search.name, owed)
        elif run.instance.fleet.vehicles > 1:
            spent = max(self.seconds, _SHORTEST_SEARCH)
            if spent < _SEARCH_SHARE * (run.seconds - self._began):
                self._search(self.search.name, owed if owed < 1.5 * spent else spent)

    def run_to_the_end(self) -> None:
        if self.search:
            self._search(self.search.name, self.run.remaining)

    @property
    def _too_early(self) -> bool:
        run = self.run
        return len(run.instance.nodes) <= TINY and run.seconds - self._began < SECONDS_WITHOUT_COMPILING

    def _search(self, method: str, seconds: float) -> None:
        run, began = self.run, self.run.seconds
        if seconds > 0 and not run.should_stop():
            limit = seconds if math.isfinite(seconds) else None
            run.delegate(method, time_limit=limit, start=run.best, seed=next(self._seeds))
            self.seconds += run.seconds - began
