"""The rules of the problem: every plan is checked and costed here, whoever made it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import Any

import numpy as np

from mtpp.errors import InputError, PlanError, suggestion, whole_number
from mtpp.plan.purchasing import Basket, cheapest_purchases, fill_routes
from mtpp.plan.routes import Routes, Trip, as_routes, driving_cost, position_of
from mtpp.plan.schedule import best_schedule, time_fault
from mtpp.plan.solution import Purchase, Route, Solution, shown
from mtpp.problem.clock import exceeds
from mtpp.problem.instance import Instance
from mtpp.problem.limits import MAX_UNITS
from mtpp.problem.validation import Ints, label_in


def rounding_slack(value: float) -> float:
    """How far two floating-point sums of the same costs, of about this size, may differ."""
    return 1e-12 * abs(value)


def evaluate(instance: Instance, routes: Any) -> Solution:
    """Buy as cheaply as possible along `routes` and return the checked, costed plan.

    `routes` holds a list of market labels for each vehicle, with or without the depots at its ends.
    With several vehicle types, a route is a mapping such as ``{"vehicle": "van", "stops": [...]}``.
    Raises `PlanError`, naming the rule, where the routes allow no valid plan.
    """
    return _solution(instance, *_priced(instance, as_routes(instance, routes)))


def objective_of(instance: Instance, routes: Any) -> float:
    """Return the objective of `routes` with the cheapest purchases, or inf where they break a rule."""
    positions = as_routes(instance, routes)
    try:
        _, basket = _priced(instance, positions)
    except PlanError:
        return math.inf
    driving = driving_cost(instance, positions)
    return driving if instance.budget is not None else driving + basket.cost(instance)


def check(instance: Instance, plan: Any) -> Solution:
    """Check a plan with the purchases that it states, and return it with its costs recomputed.

    `plan` is a result, a solution, or a list of routes as in the JSON output: each a mapping with
    ``stops`` and ``purchases``. Raises `PlanError`, naming the first broken rule.
    """
    stated = _stated_routes(plan)
    for number, (route, _) in enumerate(stated, start=1):
        _check_stated_ends(instance, number, route["stops"])
    routes = as_routes(instance, [route for route, _ in stated])
    _check_routes(instance, routes)
    basket = _stated_basket(instance, [purchases for _, purchases in stated])
    _check_basket(instance, routes, basket)
    return _solution(instance, routes, basket)


def _priced(instance: Instance, routes: Routes) -> tuple[Routes, Basket]:
    _check_routes(instance, routes)
    basket = cheapest_purchases(instance, routes)
    if basket is None:
        visited = sorted({market for route in routes for market in route})
        stock = instance.supply[visited].sum(axis=0)
        for product in np.flatnonzero(stock < instance.demand)[:1]:
            raise PlanError(
                f"The markets on the routes hold {stock[product]} of product {instance.products[product]!r}, "
                f"and the demand is {instance.demand[product]}."
            )
        problem = f"On these routes the demand does not fit {_vehicles(instance)}."
        if instance.total_returns and (fault := _load_fault(instance, routes, fill_routes(instance, routes))):
            problem += f" With the cheapest purchases, vehicle {fault}."
        raise PlanError(problem)
    _check_basket(instance, routes, basket)
    return routes, basket


def _vehicles(instance: Instance) -> str:
    one_type = len(instance.vehicle_types) == 1
    vehicles = f"vehicles of capacity {instance.fleet.capacity}" if one_type else "the vehicles' capacities"
    return vehicles + ", beside the returns on board" * bool(instance.total_returns)


def _check_stated_ends(instance: Instance, number: int, stops: list[Any]) -> None:
    ends = stops[:1] if instance.fleet.destination == "open" else stops[:1] + stops[-1:]
    at_depots = all(instance.is_depot[position_of(instance, stop)] for stop in ends)
    if not at_depots or len(stops) <= len(ends) or instance.is_depot[position_of(instance, stops[1])]:
        depot = "a depot" if len(instance.depots) > 1 else f"the depot {instance.depot!r}"
        if instance.fleet.destination == "open":
            raise PlanError(f"Route {number} must start at {depot}, and end at a market.")
        raise PlanError(f"Route {number} must start and end at {depot}, with a market between.")


def _check_routes(instance: Instance, routes: Routes) -> None:
    trips = routes.trips(instance)
    _check_fleet(instance, trips)
    for number, trip in enumerate(trips, start=1):
        if fault := route_fault(instance, trip):
            raise PlanError(f"Route {number} {fault}.")
    _check_balance(instance, trips)
    _check_visits(instance, routes)


def _check_fleet(instance: Instance, trips: list[Trip]) -> None:
    fleet = instance.fleet
    if len(trips) > fleet.vehicles:
        raise PlanError(f"The plan has {len(trips)} routes for {fleet.vehicles} vehicle(s).")
    if len(trips) < fleet.fewest_out:
        raise PlanError(f"The plan has {len(trips)} route(s), and {fleet.fewest_out} vehicle(s) must go out.")
    for index, used in Counter(trip.type for trip in trips).items():
        if used > (kind := instance.vehicle_types[index]).count:
            raise PlanError(f"The plan has {used} routes for {kind.count} vehicle(s) of type {kind.name!r}.")


def route_fault(instance: Instance, trip: Trip) -> str | None:
    """Return the first rule that one route breaks whatever it buys, in words; None if it breaks none."""
    nodes, markets, kind = instance.nodes, trip.markets, instance.vehicle_types[trip.type]
    if min(trip.path) < 0 or max(trip.path) >= len(nodes):
        return f"holds a position outside 1 to {len(nodes) - 1}: {markets}"
    for depot in set(markets).intersection(instance.type_depots):
        return f"calls at the depot {nodes[depot]!r} between its markets"
    if len(set(markets)) < len(markets):
        return f"calls at {nodes[Counter(markets).most_common(1)[0][0]]!r} twice"
    if trip.end is not None and (fault := _end_fault(instance, trip.start, trip.end)):
        return f"ends at {nodes[trip.end]!r}, {fault}"
    for here, there in pairwise(trip.path):
        if instance.travel[here, there] == math.inf:
            return f"has no road from {nodes[here]!r} to {nodes[there]!r}"
    if kind.max_distance is not None and exceeds(distance := trip.distance(instance), kind.max_distance):
        limit = kind.max_distance
        return f"travels {distance:.10g}, which is {distance - limit:.6g} more than max_distance {limit:.10g}"
    if instance.total_returns and (returns := instance.places.returns[list(markets)].sum()) > (
        kind.capacity or math.inf
    ):
        leg = f"from {nodes[trip.start]!r} to {nodes[markets[0]]!r}"
        return f"carries {returns} units of returns on the leg {leg}; its capacity is {kind.capacity}"
    return time_fault(instance, trip) if instance.time_binds else None


def _end_fault(instance: Instance, start: int, end: int) -> str | None:
    if instance.fleet.destination == "open":
        return "and an open route ends at its last market"
    if not instance.is_depot[end]:
        return "which is not a depot"
    if instance.fleet.destination == "own" and end != start:
        return f"and must return to its own depot {instance.nodes[start]!r}"
    return None


def _check_balance(instance: Instance, trips: list[Trip]) -> None:
    if instance.fleet.destination == "any":
        sent, back = Counter(trip.start for trip in trips), Counter(trip.end for trip in trips)
        for depot in instance.type_depots:
            if sent[depot] != back[depot]:
                raise PlanError(
                    f"The depot {instance.nodes[depot]!r} sends {sent[depot]} vehicle(s) and gets back "
                    f"{back[depot]}. The two must be equal."
                )


def _check_visits(instance: Instance, routes: Routes) -> None:
    nodes, max_visits = instance.nodes, instance.fleet.max_visits
    calls = np.bincount([market for route in routes for market in route], minlength=len(nodes))
    for market in np.flatnonzero(calls > instance.visit_limits)[:1]:
        has_returns = instance.places.returns[market]
        rule = "a market with returns is called at once" if has_returns else f"max_visits is {max_visits}"
        raise PlanError(f"{calls[market]} vehicles call at {nodes[market]!r}; {rule}.")
    for market in np.flatnonzero(instance.must_visit & (calls == 0))[:1]:
        why = "has returns" if instance.places.returns[market] else "is required"
        raise PlanError(f"No vehicle calls at {nodes[market]!r}, which {why}.")


def _load_fault(instance: Instance, routes: Routes, basket: Basket) -> str | None:
    """Name the first vehicle that is overloaded and, if it has returns, its fullest leg."""
    bought = np.bincount(_call_numbers(instance, routes, basket), basket.quantity, sum(map(len, routes)))
    by_route = np.split(bought, np.cumsum([len(route) for route in routes]))
    for number, (trip, units) in enumerate(zip(routes.trips(instance), by_route, strict=False), start=1):
        capacity, returns = (
            instance.vehicle_types[trip.type].capacity,
            instance.places.returns[list(trip.markets)],
        )
        loads = returns.sum() + (units - returns).cumsum()
        if capacity is None or loads.max() <= capacity:
            continue
        leg = ""
        if returns.any():
            here, *onward = (instance.nodes[stop] for stop in trip.path[loads.argmax() + 1 :])
            leg = f" on the leg from {here!r} to {onward[0]!r}" if onward else f" at its last stop {here!r}"
        return f"{number} carries {loads.max():.0f}{leg}; its capacity is {capacity}"
    return None


def _check_basket(instance: Instance, routes: Routes, basket: Basket) -> None:
    nodes, products = instance.nodes, instance.products
    for index in np.flatnonzero(_call_numbers(instance, routes, basket) < 0)[:1]:
        vehicle, market = basket.vehicle[index] + 1, nodes[basket.market[index]]
        raise PlanError(f"Vehicle {vehicle} buys at {market!r}, where it does not call.")
    offers, offer = np.unique(basket.market * len(products) + basket.product, return_inverse=True)
    taken, stock = np.bincount(offer, basket.quantity), instance.stock.ravel()[offers]
    for index in np.flatnonzero(taken > stock)[:1]:
        market, product = divmod(offers[index], len(products))
        raise PlanError(
            f"The plan buys {taken[index]:.0f} of product {products[product]!r} at {nodes[market]!r}, "
            f"which has {stock[index]}."
        )
    bought = np.bincount(basket.product, basket.quantity, minlength=len(products))
    for product in np.flatnonzero(bought != instance.demand)[:1]:
        raise PlanError(
            f"The plan buys {bought[product]:.0f} of product {products[product]!r}, "
            f"and the demand is {instance.demand[product]}."
        )
    if instance.capacity_binds and (fault := _load_fault(instance, routes, basket)):
        raise PlanError(f"Vehicle {fault}.")
    budget = instance.budget
    if budget is not None and (spent := basket.cost(instance)) > budget + rounding_slack(budget):
        raise PlanError(f"The purchases cost {shown(spent)}, and the budget is {shown(budget)}.")


def _call_numbers(instance: Instance, routes: Routes, basket: Basket) -> Ints:
    """Number the calls of all routes in order, and return that of each purchase; -1 where there is none."""
    number, calls = np.full((len(routes), len(instance.nodes)), -1, dtype=np.int32), 0
    for vehicle, route in enumerate(routes):
        number[vehicle, list(route)] = np.arange(calls, calls := calls + len(route))
    return number[basket.vehicle, basket.market].astype(np.int64)


def _solution(instance: Instance, routes: Routes, basket: Basket) -> Solution:
    # In bulk, since a plan under limited stocks can hold millions of purchases.
    order = np.argsort(_call_numbers(instance, routes, basket) * len(instance.products) + basket.product)
    market, product = basket.market[order], basket.product[order]
    purchases = map(
        Purchase,
        np.array(instance.nodes, dtype=object)[market],
        np.array(instance.products, dtype=object)[product],
        basket.quantity[order].tolist(),
        instance.prices[market, product].tolist(),
    )
    counts = np.bincount(basket.vehicle, minlength=len(routes))
    driven = tuple(
        _route(instance, trip, tuple(islice(purchases, count)))
        for trip, count in zip(routes.trips(instance), counts, strict=True)
    )
    fixed_cost = math.fsum(route.fixed_cost for route in driven)
    free_travel = not any(route.distance for route in driven) and not instance.travel.any()
    return Solution(driven, fixed_cost, instance.budget, free_travel=free_travel)


def _route(instance: Instance, trip: Trip, purchases: tuple[Purchase, ...]) -> Route:
    kind, places, path = instance.vehicle_types[trip.type], instance.places, list(trip.path)
    distance, schedule = trip.distance(instance), best_schedule(instance, trip)
    return Route(
        tuple(instance.nodes[stop] for stop in path),
        purchases,
        kind.rate * distance,
        vehicle=kind.name,
        distance=distance,
        fixed_cost=kind.fixed_cost,
        visit_cost=math.fsum(places.charge[path]),
        times=schedule.starts,
        arrivals=schedule.arrivals,
        services=tuple(places.service[path].tolist()),
        unloaded=tuple(places.returns[path].tolist()),
        charges=tuple(places.charge[path].tolist()),
        is_open=trip.end is None,
        is_timed=bool(
            instance.time_binds or instance.has_own_times or places.opens.any() or places.service.any()
        ),
        clock=places.clock,
    )


def _stated_routes(plan: Any) -> list[tuple[dict[str, Any], list[tuple[Any, Any, Any]]]]:
    """Return the vehicle and stops of each route, and its purchases as market, product and quantity."""
    plan = getattr(plan, "solution", plan)
    if plan is None:
        raise PlanError("The result holds no plan.")
    if isinstance(plan, Solution):
        plan = [route.to_dict() for route in plan.routes]
    try:
        return [
            (
                {"stops": list(route["stops"]), "vehicle": route.get("vehicle")},
                [(p["market"], p["product"], p["quantity"]) for p in route["purchases"]],
            )
            for route in (plan["routes"] if isinstance(plan, dict) else plan)
        ]
    except (KeyError, TypeError) as error:
        missing = f" {error} is missing." if isinstance(error, KeyError) else ""
        raise InputError(
            "A plan is a list of routes, each with 'stops' and with 'purchases' that give "
            f"'market', 'product' and 'quantity'.{missing}"
        ) from None


def _stated_basket(instance: Instance, purchases: Sequence[Iterable[tuple[Any, Any, Any]]]) -> Basket:
    column = {label: index for index, label in enumerate(instance.products)}
    rows = []
    for vehicle, items in enumerate(purchases):
        for market, product, quantity in items:
            if (label := label_in(product, column)) not in column:
                raise PlanError(f"There is no product {product!r}.{suggestion(product, column)}")
            try:
                what = f"The quantity of {product!r} bought at {market!r}"
                units = whole_number(what, quantity, maximum=MAX_UNITS)
            except InputError as error:
                raise PlanError(str(error)) from None
            if units:
                rows.append((vehicle, position_of(instance, market), column[label], units))
    return Basket(*np.array(rows, dtype=np.int64).reshape(-1, 4).T)
