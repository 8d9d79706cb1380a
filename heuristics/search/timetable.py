"""How a search with a time limit and no other uses its time. Nothing else in the search reads the clock."""

import math

from heuristics.engine.conversion import as_stops
from heuristics.search.annealing import Search
from heuristics.search.recombination import RoutePool, can_recombine
from mtpp.solving.run import Run

_SHORTEST_FOR_POOL = 0.9  # seconds; in less, the solver has no time to start
# When the routes are recombined, and for how long at most, as shares of the time.
_RECOMBINATIONS = ((0.3, 0.05), (0.6, 0.07), (0.92, 0.08))


class Timetable:
    """Tells the searches how many iterations the time allows, and recombines their routes now and then."""

    def __init__(self, run: Run, searches: list[Search]) -> None:
        self.run, self.searches, problem = run, searches, searches[0].state.problem
        self.began, self.length, self.solver_seconds = run.seconds, run.remaining, 0.0
        wanted = _SHORTEST_FOR_POOL <= self.length < math.inf and can_recombine(problem)
        self.pool = RoutePool(run, problem) if wanted else None
        self.due = list(_RECOMBINATIONS) if wanted else []

    def update(self) -> bool:
        """Call this after each slice. Say whether the run now has a better plan than the searches."""
        run, elapsed = self.run, self.run.seconds - self.began
        left = run.remaining - self.length * sum(share for _, share in self.due)
        for search in self.searches:
            pace = search.iteration / max(elapsed - self.solver_seconds, 1e-9)
            search.horizon = search.iteration + int(min(pace * max(left, 0.0), 1e18))
            if self.pool and search.current_is_feasible:
                self.pool.add(search.current.stops[: search.current.size], search.current_value)
        if not (self.pool and self.due and elapsed > self.due[0][0] * self.length and run.best):
            return False
        before = run.best_objective
        self.pool.add(as_stops(self.pool.problem, run.best), before)
        self.pool.recombine(self.due.pop(0)[1] * self.length)
        self.solver_seconds += run.seconds - self.began - elapsed
        return run.best_objective < before
