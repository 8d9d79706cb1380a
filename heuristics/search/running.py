"""Run one search for each thread, in slices, and offer the best plan after each slice."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from heuristics.engine.conversion import as_stops, to_routes
from heuristics.engine.driver import slices, stall_limit
from heuristics.engine.problem import prepare
from heuristics.search.annealing import Search, advance, new_search
from heuristics.search.timetable import Timetable
from mtpp._numba.jit import load
from mtpp.plan.checker import rounding_slack
from mtpp.problem.instance import Instance
from mtpp.solving.run import Run

_NEVER = 2**62


def run_searches(instance: Instance, run: Run, stall: int | None) -> None:
    """Search until the run's limits, its target or a stall; the plans go to `run.offer`."""
    patience = stall_limit(run, stall, _NEVER)
    target = -math.inf if run.target is None else run.target + rounding_slack(run.target)
    problem = prepare(instance)
    searches = [
        new_search(problem, rng, target=target, stall=min(patience or _NEVER, _NEVER))
        for rng in run.rng.spawn(run.threads)
    ]
    if run.best is not None:
        _start_from_best(run, searches)
    load(run, "the search", advance, searches[0], 0)
    timetable = Timetable(run, searches) if patience is None and run.iterations is None else None
    for search in searches if patience is None and run.iterations else ():
        search.horizon = min(run.iterations or 0, _NEVER)
    try:
        with ThreadPoolExecutor(run.threads) as pool:
            for until in slices(run, stall=stall, share=0.25 if timetable and timetable.pool else 1.0):
                others = [pool.submit(advance, search, until) for search in searches[1:]]
                advance(searches[0], until)
                for other in others:
                    other.result()
                _report(run, searches)
                if timetable and timetable.update():
                    _start_from_best(run, searches)
                if until == 1 and patience and stall is None:
                    for search in searches:
                        search.stall = _default_stall(instance, search.current.size)
                if all(search.finished for search in searches):
                    break
    finally:
        _report(run, searches)


def _start_from_best(run: Run, searches: list[Search]) -> None:
    """Hand the run's best plan to the searches, unless it uses vehicles that the engine has left out."""
    assert run.best is not None
    problem, types = searches[0].state.problem, Counter(trip.type for trip in run.best.trips(run.instance))
    if types <= Counter(problem.fleet.kind.tolist()):
        stops = as_stops(problem, run.best)
        for search in searches:
            search.best.stops[: len(stops)], search.best.size = stops, len(stops)
            search.best_objective = run.best_objective


def _default_stall(instance: Instance, legs: int) -> int:
    """Return how long a search with no limits goes on without a better plan, from the size of its first."""
    return (1500 + 30 * len(instance.nodes)) * min(instance.fleet.vehicles, 4) + 3 * legs**2


def _report(run: Run, searches: list[Search]) -> None:
    # Among equals the plan found in the fewest iterations wins, wherever the slices happened to end.
    leader = min(searches, key=lambda search: (search.best_objective, search.best_iteration))
    if leader.best_objective < run.best_objective:
        best = leader.best
        routes = to_routes(run.instance, leader.state.problem, best.stops[: best.size], best.end)
        run.offer(routes, leader.best_objective)
    run.details["iterations"] = max(search.iteration for search in searches)
