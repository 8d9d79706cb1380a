"""Set partitioning over a pool of routes, against enumeration of the pool."""

import itertools

import numpy as np
import pytest

import mtpp
from heuristics.engine.conversion import as_stops, to_routes
from heuristics.engine.problem import prepare
from heuristics.search import timetable
from heuristics.search.recombination import RoutePool, can_recombine
from mtpp.plan.routes import routes_of
from mtpp.solving.run import Run


def customers(seed, count=7, **fleet):
    """Each market alone sells one unit. Node 1 is a second depot."""
    rng = np.random.default_rng(seed)
    prices = np.vstack([np.full((2, count), np.inf), np.where(np.eye(count), 2.0, np.inf)])
    types = (
        mtpp.VehicleType("small", count=count // 2, capacity=2, fixed_cost=3),
        mtpp.VehicleType("large", count=count // 3, capacity=3, rate=1.5, depot=1),
    )
    travel = rng.integers(1, 50, (count + 2, count + 2))
    return mtpp.Instance(
        travel, prices, nodes=range(count + 2), fleet=mtpp.Fleet(types=types, **{"allow_idle": True} | fleet)
    )


def valid_plans(run, problem, rng, count):
    while count:
        vehicle = rng.integers(problem.vehicles, size=problem.nodes)
        markets = rng.permutation(run.instance.market_positions)
        stops = as_stops(problem, [markets[vehicle[markets] == k] for k in range(problem.vehicles)])
        routes = to_routes(run.instance, problem, stops, problem.fleet.home)
        if run.objective(routes) < np.inf:
            count -= 1
            yield stops, routes


@pytest.mark.parametrize("fleet", [{}, {"destination": "open"}, {"min_vehicles": 4}, {"allow_idle": False}])
def test_it_finds_the_best_plan_that_the_routes_of_the_pool_can_make(fleet):
    improved = 0
    for seed in range(4):
        run = Run(customers(seed, **fleet))
        instance, problem = run.instance, prepare(run.instance)
        assert can_recombine(problem)
        pool, trips = RoutePool(run, problem), set()
        for stops, routes in valid_plans(run, problem, np.random.default_rng(seed), 6):
            pool.add(stops, run.objective(routes))
            run.offer(routes)
            trips |= set(routes.trips(instance))
        before = run.best_objective
        pool.recombine(60)
        choices = itertools.chain.from_iterable(itertools.combinations(trips, size) for size in (3, 4, 5))
        plans = (plan for plan in choices if sorted(sum((t.markets for t in plan), ())) == [*range(2, 9)])
        assert run.best_objective == pytest.approx(min(run.objective(routes_of(instance, p)) for p in plans))
        improved += run.best_objective < before
    assert improved


def test_routes_that_depend_on_each_other_are_not_recombined():
    assert not can_recombine(prepare(customers(0, destination="any")))
    assert not can_recombine(prepare(mtpp.paper_example()))


def test_a_timed_search_recombines_and_keeps_the_result(monkeypatch):
    calls, recombine = [], RoutePool.recombine
    monkeypatch.setattr(RoutePool, "recombine", lambda *given: calls.append(recombine(*given)))
    monkeypatch.setattr(timetable, "_RECOMBINATIONS", ((0.0, 0.5),))
    instance = customers(1)
    optimum = mtpp.solve(instance, progress=False).cost
    result = mtpp.solve(instance, "search", time_limit=1, progress=False)
    assert (len(calls), result.cost) == (1, optimum)
