"""Replays a plan against its scenario, in labels and plain Python. It shares no code with the simulator."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from mtpp.dynamic.outcome import Outcome
from mtpp.dynamic.scenario import Scenario
from mtpp.errors import PlanError
from mtpp.plan.checker import check
from mtpp.plan.solution import Route, Solution
from mtpp.problem.clock import exceeds
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Ints


def check_outcome(outcome: Outcome) -> None:
    """Raise `PlanError` unless an outcome keeps the instance's rules and buys nothing that was gone."""
    if outcome.solution is None:
        raise PlanError("The outcome holds no plan.")
    stated, routes = outcome.solution.cost, [route.to_dict() for route in outcome.solution.routes]
    cost = replayed(outcome.instance, outcome.scenario, routes).cost
    if not math.isclose(cost, stated, rel_tol=1e-9):
        raise PlanError(f"The plan states the cost {stated}, and it costs {cost}.")


def replayed(instance: Instance, scenario: Scenario, routes: Sequence[Mapping[str, Any]]) -> Solution:
    """Check routes as in the JSON output, with their times, and return them costed."""
    solution, timed = check(relaxed(instance, _units_bought(instance, routes)), routes), []
    for number, (route, stated) in enumerate(zip(solution.routes, routes, strict=True), start=1):
        try:
            timed.append(_driven(instance, route, stated["times"]))
        except PlanError as error:
            raise PlanError(f"Route {number} {error}.") from None
    _check_stocks(instance, scenario, timed)
    return dataclasses.replace(solution, routes=tuple(timed))


def relaxed(instance: Instance, demand: Ints) -> Instance:
    """Return the instance with another demand and the same stocks, in which any vehicle may stay at home."""
    return instance.with_fleet(allow_idle=True)._copy(demand=demand)


def _units_bought(instance: Instance, routes: Sequence[Mapping[str, Any]]) -> Ints:
    """Add up the units of each product, and refuse more than the demand."""
    totals: defaultdict[Any, int] = defaultdict(int)
    for route in routes:
        for purchase in route["purchases"]:
            totals[purchase["product"]] += purchase["quantity"]
    for product, demand in zip(instance.products, instance.demand, strict=True):
        if totals[product] > demand:
            raise PlanError(f"The plan buys {totals[product]} of {product!r}, and the demand is {demand}.")
    return np.array([totals[product] for product in instance.products], dtype=np.int64)


def _driven(instance: Instance, route: Route, times: Sequence[float]) -> Route:
    """Return the route with these times, if they are those of a vehicle that waits only for windows."""
    places, shown = instance.places, instance.places.shown
    path = [instance.position[stop] for stop in route.stops]
    limit = next(kind for kind in instance.vehicle_types if kind.name == route.vehicle).max_duration
    if len(times) != len(path):
        raise PlanError(f"has {len(times)} times for {len(path)} stops")
    now, opens, arrivals = times[0], places.opens[path[0]], [float(times[0])]
    if now < opens or exceeds(now, places.closes[path[0]]):
        raise PlanError(f"leaves at {shown(now)}, while its depot is closed")
    if now > opens and limit is None:
        raise PlanError(f"waits at its depot until {shown(now)}")
    for (here, there), stated in zip(pairwise(path), times[1:], strict=True):
        arrivals.append(float(now + places.service[here] + instance.times[here, there]))
        now = arrivals[-1] if instance.is_depot[there] else max(arrivals[-1], places.opens[there])
        name = instance.nodes[there]
        if not math.isclose(now, stated, rel_tol=1e-12):
            raise PlanError(f"states the time {shown(stated)} at {name!r}, and it is {shown(now)}")
        if exceeds(now, places.closes[there]):
            raise PlanError(f"reaches {name!r} at {shown(now)}, after it has closed")
    if limit is not None and exceeds(duration := now + places.service[path[-1]] - times[0], limit):
        raise PlanError(f"lasts {duration:.10g}, which is more than max_duration {limit:.10g}")
    return dataclasses.replace(route, times=tuple(map(float, times)), arrivals=tuple(arrivals), is_timed=True)


def _check_stocks(instance: Instance, scenario: Scenario, routes: Sequence[Route]) -> None:
    """Play the falls and the purchases of each offer in order of time."""
    column = {product: index for index, product in enumerate(instance.products)}
    sales: defaultdict[tuple[int, int], list[tuple[float, int]]] = defaultdict(list)
    for route in routes:
        start = dict(zip(route.stops, route.times, strict=True))
        for market, product, units, _ in route.purchases:
            sales[instance.position[market], column[product]].append((start[market], units))
    falls: defaultdict[tuple[int, int], list[tuple[float, int]]] = defaultdict(list)
    for market, product, time, units in zip(*(part.tolist() for part in scenario.on(instance)), strict=True):
        if (market, product) in sales:
            falls[market, product].append((time, units))
    for offer, purchases in sales.items():
        left, coming = int(instance.stock[offer]), sorted(falls[offer], reverse=True)
        for time, units in sorted(purchases):
            while coming and not exceeds(coming[-1][0], time):
                left = max(left - coming.pop()[1], 0)
            if units > left:
                raise PlanError(
                    f"The plan buys {units} of {instance.products[offer[1]]!r} at "
                    f"{instance.nodes[offer[0]]!r} at {instance.places.shown(time)}, when {left} are left."
                )
            left -= units
