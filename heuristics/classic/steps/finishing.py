"""The one way in which every classic heuristic takes fleets, missing roads and the further rules.

A heuristic takes its published steps on a single tour. Where that is a valid plan for one vehicle, it is the
answer, and no compiler is loaded. Otherwise the engine splits the tour, repairs it and improves it.
So it does under a budget, since the steps minimise travel plus purchases and the objective is then travel.
"""

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from heuristics.classic.steps.moves import addition, cheapest_sellers, visit
from heuristics.classic.steps.tour import Move, Tour
from heuristics.engine.repair import by_validity, descend_under_rising_penalties, repair
from heuristics.engine.splitting import splits
from mtpp.plan.checker import rounding_slack
from mtpp.plan.routes import Routes

if TYPE_CHECKING:
    from heuristics.engine.plan import Plan


def complete(tour: Tour, finish: bool = True) -> Routes | None:
    """Return valid routes for the real fleet and rules, or None where none were found.

    Without `finish`, the tour is only split and repaired, and a valid one stays as it is.
    """
    instance, run = tour.instance, tour.run
    if tour.is_short:  # time ran out
        visit(tour, cheapest_sellers(tour), "cover")
    if tour.is_empty:  # nothing is wanted, and yet a vehicle must go out
        tour.apply(addition(tour, tour.unvisited[tour.round_trips[tour.unvisited].argmin()]))
    is_alone = instance.fleet.vehicles == 1
    if is_alone and instance.has_missing_roads:
        _go_round_missing_roads(tour)
    routes, objective = tour.routes, run.objective(tour.routes)
    run.offer(routes, objective)
    if objective < math.inf and (not finish or (is_alone and instance.budget is None)):
        return routes
    first, last = _through_the_engine(tour, finish)
    if last.objective < objective - rounding_slack(last.objective):
        cost = first.driving + first.spent if tour.is_given else tour.money
        for action, plan in ("split", first), ("improve" if first.feasible else "repair", last):
            if plan.routes != routes:
                tour.set_routes(routes := plan.routes)
                before, cost = cost, plan.driving + plan.spent if plan.feasible else tour.money
                run.step(Move(action, None, before - cost), routes)
        last.offer()
    return run.best


def _through_the_engine(tour: Tour, finish: bool) -> tuple["Plan", "Plan"]:
    """Return the split that ends best, and the plan in which it ends."""
    with tour.run.off_the_clock():
        from heuristics.engine.plan import Moves
    moves, markets = Moves(tour.run), np.concatenate(tour.routes)
    if finish and not tour.is_given:
        markets = moves.plan([markets]).resequence().markets
    pairs = []
    for first in [moves.plan(tour.routes)] if tour.is_given else splits(moves, markets):
        plan = descend_under_rising_penalties(first).repair() if finish else first
        pairs.append((first, descend_under_rising_penalties(plan, least=1) if finish else plan))
        if tour.run.should_stop():
            break
    first, plan = min(pairs, key=lambda pair: by_validity(pair[1]))
    if not plan.feasible:
        plan = descend_under_rising_penalties(repair(plan), least=1) if finish else repair(plan)
    return first, plan


def _go_round_missing_roads(tour: Tour) -> None:
    """Replace each missing road by the shortest path over unvisited markets, where all have such a path."""
    with tour.run.off_the_clock():
        from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
    stops, free = [tour.stops[0]], tour.unvisited
    for tail, head in pairwise(tour.stops):
        path = [head]
        if math.isinf(tour.roads[tail, head]):
            nodes = np.array([tail, head, *free])
            graph = csgraph_from_dense(tour.roads[np.ix_(nodes, nodes)], null_value=np.inf)
            _, previous = dijkstra(graph, indices=0, return_predecessors=True)
            if (node := previous[1]) < 0 or tour.run.should_stop():
                return
            while node > 0:
                path, node = [nodes[node], *path], previous[node]
            free = np.setdiff1d(free, path)
        stops += path
    if len(stops) > len(tour.stops):
        before = tour.cost
        tour.set_routes([stops[1:-1]])
        tour.record(Move("repair", None, before - tour.cost))
