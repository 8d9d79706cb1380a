"""Run one search for each thread, in slices, and offer the best plan after each slice."""

import math
from concurrent.futures import ThreadPoolExecutor

from heuristics.engine.driver import slices, stall_limit
from heuristics.engine.problem import prepare
from heuristics.engine.routes import split_routes, write_routes
from heuristics.search.annealing import Search, advance, new_search
from mtpp._numba.jit import load
from mtpp.plan.checker import rounding_slack
from mtpp.plan.routes import Routes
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
    if run.best is not None and len(run.best) <= problem.vehicles:
        for search in searches:
            write_routes(search.best, run.best, problem.vehicles)
            search.best_objective = run.best_objective
    load(run, "the search", advance, searches[0], 0)
    try:
        with ThreadPoolExecutor(run.threads) as pool:
            for until in slices(run, stall=stall):
                others = [pool.submit(advance, search, until) for search in searches[1:]]
                advance(searches[0], until)
                for other in others:
                    other.result()
                _report(run, searches)
                if until == 1 and patience and stall is None:
                    for search in searches:
                        search.stall = _default_stall(instance, search.current.size)
                if all(search.finished for search in searches):
                    break
    finally:
        _report(run, searches)


def _default_stall(instance: Instance, legs: int) -> int:
    """Return how long a search with no limits goes on without a better plan, from the size of its first."""
    return (1500 + 30 * len(instance.nodes)) * min(instance.fleet.vehicles, 4) + 3 * legs**2


def _report(run: Run, searches: list[Search]) -> None:
    # Among equals the plan found in the fewest iterations wins, wherever the slices happened to end.
    leader = min(searches, key=lambda search: (search.best_objective, search.best_iteration))
    if leader.best_objective < run.best_objective:
        routes = Routes(split_routes(leader.best.stops[: leader.best.size]))
        run.offer(routes, leader.best_objective)
    run.details["iterations"] = max(search.iteration for search in searches)
