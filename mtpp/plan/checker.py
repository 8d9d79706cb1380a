"""The rules of the problem: every plan is checked and costed here, whoever made it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import Any

import numpy as np

from mtpp.errors import InputError, PlanError, suggestion, whole_number
from mtpp.plan.purchasing import Basket, cheapest_purchases
from mtpp.plan.routes import Routes, as_routes, position_of, travel_cost
from mtpp.plan.solution import Purchase, Route, Solution, shown
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.limits import MAX_UNITS
from mtpp.problem.validation import Ints, plain_label


def rounding_slack(value: float) -> float:
    """How far two floating-point sums of the same costs, of about this size, may differ."""
    return 1e-12 * abs(value)


def evaluate(instance: Instance, routes: Any) -> Solution:
    """Buy as cheaply as possible along `routes` and return the checked, costed plan.

    `routes` holds a list of market labels for each vehicle, with or without the depot at its ends.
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
    driving = math.fsum(travel_cost(instance, route) + instance.fleet.fixed_cost for route in positions)
    return driving if instance.budget is not None else driving + basket.cost(instance)


def check(instance: Instance, plan: Any) -> Solution:
    """Check a plan with the purchases that it states, and return it with its costs recomputed.

    `plan` is a result, a solution, or a list of routes as in the JSON output: each a mapping with
    ``stops`` and ``purchases``. Raises `PlanError`, naming the first broken rule.
    """
    stated = _stated_routes(plan)
    for number, (stops, _) in enumerate(stated, start=1):
        if len(stops) < 3 or [position_of(instance, stops[end]) for end in (0, -1)] != [DEPOT, DEPOT]:
            raise PlanError(
                f"Route {number} must start and end at the depot {instance.depot!r}, with a market between."
            )
    routes = as_routes(instance, [stops for stops, _ in stated])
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
        raise PlanError(
            f"On these routes the demand does not fit vehicles of capacity {instance.fleet.capacity}."
        )
    _check_basket(instance, routes, basket)
    return routes, basket


def _check_routes(instance: Instance, routes: Routes) -> None:
    fleet, nodes = instance.fleet, instance.nodes
    if len(routes) > fleet.vehicles:
        raise PlanError(f"The plan has {len(routes)} routes for {fleet.vehicles} vehicle(s).")
    if len(routes) < fleet.vehicles and not fleet.allow_idle:
        raise PlanError(f"The plan has {len(routes)} route(s), and {fleet.vehicles} vehicle(s) must go out.")
    for number, route in enumerate(routes, start=1):
        if DEPOT in route:
            raise PlanError(f"Route {number} calls at the depot {instance.depot!r} between its markets.")
        if min(route) < 0 or max(route) >= len(nodes):
            raise PlanError(f"Route {number} holds a position outside 1 to {len(nodes) - 1}: {route}.")
        if len(set(route)) < len(route):
            raise PlanError(f"Route {number} calls at {nodes[Counter(route).most_common(1)[0][0]]!r} twice.")
        for here, there in pairwise((DEPOT, *route, DEPOT)):
            if instance.travel[here, there] == math.inf:
                raise PlanError(f"Route {number} has no road from {nodes[here]!r} to {nodes[there]!r}.")
    for market, visits in Counter(market for route in routes for market in route).most_common(1):
        if visits > fleet.max_visits:
            raise PlanError(f"{visits} vehicles call at {nodes[market]!r}; max_visits is {fleet.max_visits}.")


def _check_basket(instance: Instance, routes: Routes, basket: Basket) -> None:
    nodes, products, capacity = instance.nodes, instance.products, instance.fleet.capacity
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
    loads = np.bincount(basket.vehicle, basket.quantity, minlength=1)
    if capacity is not None and loads.max() > capacity:
        raise PlanError(
            f"Vehicle {loads.argmax() + 1} carries {loads.max():.0f}; its capacity is {capacity}."
        )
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
    trips = tuple(
        Route(stops, tuple(islice(purchases, count)), travel_cost(instance, route))
        for route, stops, count in zip(routes, routes.stops(instance), counts, strict=True)
    )
    return Solution(trips, instance.fleet.fixed_cost * len(trips), instance.budget)


def _stated_routes(plan: Any) -> list[tuple[list[Any], list[tuple[Any, Any, Any]]]]:
    """Return the stops of each route, and its purchases as market, product and quantity."""
    plan = getattr(plan, "solution", plan)
    if plan is None:
        raise PlanError("The result holds no plan.")
    if isinstance(plan, Solution):
        plan = [route.to_dict() for route in plan.routes]
    try:
        return [
            (list(route["stops"]), [(p["market"], p["product"], p["quantity"]) for p in route["purchases"]])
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
            if plain_label(product) not in column:
                raise PlanError(f"There is no product {product!r}.{suggestion(product, column)}")
            try:
                what = f"The quantity of {product!r} bought at {market!r}"
                units = whole_number(what, quantity, maximum=MAX_UNITS)
            except InputError as error:
                raise PlanError(str(error)) from None
            if units:
                rows.append((vehicle, position_of(instance, market), column[plain_label(product)], units))
    return Basket(*np.array(rows, dtype=np.int64).reshape(-1, 4).T)
