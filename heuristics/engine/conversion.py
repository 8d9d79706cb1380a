"""Between the engine's stops and the package's `Routes`."""

from collections.abc import Iterable

import numpy as np

from heuristics.engine.problem import Problem
from mtpp.plan.routes import Routes, Trip, routes_of
from mtpp.problem.instance import Instance
from mtpp.problem.places import NO_MARKET


def as_stops(problem: Problem, routes: Iterable[Iterable[int]]) -> np.ndarray:
    """Return the routes as stops, without the closing border.

    `Routes` with types go to vehicles of those types, and any others to the vehicles in order. Routes for
    which no vehicle is left are joined to the last one. Calls that the rules of a route forbid are left
    out: at a depot, out of reach, twice on one route, or past the limit on visits.
    """
    calls: list[dict[int, None]] = [{} for _ in range(problem.vehicles)]
    visits_left, types = problem.visit_limit.tolist(), getattr(routes, "types", None)
    idle = list(range(problem.vehicles))
    for number, route in enumerate(routes):
        fitting = (vehicle for vehicle in idle if not types or problem.fleet.kind[vehicle] == types[number])
        vehicle = next(fitting, idle[0] if idle else problem.vehicles - 1)
        if idle:
            idle.remove(vehicle)
        for market in route:
            if market >= 0 and visits_left[market] and market not in calls[vehicle]:
                visits_left[market] -= 1
                calls[vehicle][market] = None
    return np.array([stop for markets in calls for stop in (NO_MARKET, *markets)])


def split_routes(stops: np.ndarray) -> list[list[int]]:
    """Return the markets of each vehicle, idle ones too, from stops that leave out the closing border."""
    routes: list[list[int]] = []
    for stop in stops.tolist():
        if stop == NO_MARKET:
            routes.append([])
        else:
            routes[-1].append(stop)
    return routes


def to_routes(instance: Instance, problem: Problem, stops: np.ndarray, ends: np.ndarray) -> Routes:
    """Return the routes of the vehicles that go out, with their types and ends."""
    if not problem.has_summaries:
        return Routes(split_routes(stops))
    vehicles = zip(problem.fleet.kind.tolist(), problem.fleet.depot.tolist(), ends.tolist(), strict=True)
    trips = (
        Trip(kind, depot, tuple(markets), None if end == problem.nodes else end)
        for (kind, depot, end), markets in zip(vehicles, split_routes(stops), strict=True)
    )
    return routes_of(instance, trips)
