"""The cheapest purchases under a binding capacity, repaired from Lagrangian prices.

Each vehicle has a dual on every unit that it carries. Buying each product where price plus dual is least
gives a lower bound, which turns most bad plans away at once. From the duals of a similar plan few units
are then on the wrong vehicle, and each is moved along a shortest path through the vehicles.
"""

import math

import numpy as np

from heuristics.engine.routes import Tour
from mtpp._numba.bundle import Bundle, Reals, RealTable, Wholes, WholeTable
from mtpp._numba.kernels import inner, lesser

_NONE = -1
_MIXER = 0x2545F4914F6CDD1D


class Flow(Bundle):
    """A minimum-cost flow whose nodes are the vehicles and, after them, home."""

    tour: Tour
    cost: float
    overload: int
    overload_price: float  # so high that the overload is the least possible
    tolerance: float
    key: int  # a hash of who calls where, which alone decides the result
    kept_key: int
    kept_cost: float
    kept_overload: int
    start_dual: Reals
    dual: Reals
    load: Wholes
    excess: Wholes  # the load less what is booked to go home; at home, the bookings less the demand
    spare: WholeTable  # market by product; kept only where stocks are limited
    best_price: RealTable  # vehicle by product: the lowest price on the route with stock to spare
    seller: WholeTable
    market_key: Wholes
    route_key: Wholes  # a hash of the markets that `best_price` was listed for
    least: Reals
    # The purchases, as a linked list for each vehicle.
    head: Wholes
    item_next: Wholes
    item_market: Wholes
    item_product: Wholes
    item_units: Wholes
    items_used: int
    free_item: int
    # The shortest path: each node takes over `via_item` from `came_from`, and buys it at `via_market`.
    distance: Reals
    settled: Wholes
    came_from: Wholes
    via_item: Wholes
    via_market: Wholes


def empty_flow(tour: Tour) -> Flow:
    """Return a flow with no duals. It takes no room where the problem needs none."""
    problem = tour.problem
    vehicles = problem.vehicles if problem.needs_flow else 0
    offers = len(problem.offer_units) * int(problem.visit_limit.max())
    items = min(int(problem.demand.sum()), offers) + 1 if vehicles else 0
    by_node = ("start_dual", "dual", "load", "excess", "head", "distance", "settled", "came_from")
    return Flow(
        tour=tour,
        key=_NONE,
        kept_key=_NONE,
        overload_price=(vehicles + 1) * problem.price_range or 1.0,
        tolerance=1e-14 * (problem.level_price.max() + (vehicles + 1) * problem.price_range),
        spare=problem.supply.copy() if vehicles and problem.limited_stock else problem.supply,
        best_price=np.zeros((vehicles, problem.products)),
        seller=np.zeros((vehicles, problem.products), dtype=np.int64),
        market_key=np.random.default_rng(0).integers(2**62, size=problem.nodes) if vehicles else [],
        route_key=np.full(vehicles, _NONE),
        least=np.zeros(problem.products),
        **{name: np.zeros(vehicles + 1) for name in (*by_node, "via_item", "via_market")},
        **{
            f"item_{name}": np.zeros(items, dtype=np.int64) for name in ("next", "market", "product", "units")
        },
    )


@inner
def solve(flow: Flow, allowance: float, unit_penalty: float) -> bool:
    """Find `cost` and `overload` for routes whose markets hold the whole demand.

    Give up and return False once the cost plus `unit_penalty` for each unit too many must pass `allowance`.
    """
    home = flow.tour.problem.vehicles
    key = _fleet_key(flow)
    if key == flow.kept_key:
        flow.key, flow.cost, flow.overload = key, flow.kept_cost, flow.kept_overload
        return True
    flow.key = flow.kept_key
    _list_prices(flow)
    if _first_bound(flow, unit_penalty) > allowance:
        return False
    _buy_at_duals(flow)
    source, within = 0, True
    while source <= home and within:
        if flow.excess[source] > 0:
            _augment(flow, source, _shortest_path(flow, source))
            within = _bound(flow, unit_penalty) <= allowance
        else:
            source += 1
    _close(flow)
    flow.key = key if within else flow.kept_key
    return within


@inner
def keep_duals(flow: Flow) -> None:
    """Start later solves from the duals of the last one, and remember its result."""
    if flow.key != flow.kept_key:
        flow.kept_key, flow.kept_cost, flow.kept_overload = flow.key, flow.cost, flow.overload
        for vehicle in range(flow.tour.problem.vehicles):
            flow.start_dual[vehicle] = flow.dual[vehicle]


@inner
def _route_key(flow: Flow, vehicle: int) -> int:
    tour, key = flow.tour, 0
    for position in range(tour.first[vehicle] + 1, tour.first[vehicle + 1]):
        key ^= flow.market_key[tour.stops[position]]
    return key


@inner
def _fleet_key(flow: Flow) -> int:
    key = 0
    for vehicle in range(flow.tour.problem.vehicles):
        key = (key ^ (key >> 29) ^ _route_key(flow, vehicle)) * _MIXER & (2**62 - 1)
    return key


@inner
def _list_prices(flow: Flow) -> None:
    tour, problem = flow.tour, flow.tour.problem
    for vehicle in range(problem.vehicles):
        key, best_price, seller = _route_key(flow, vehicle), flow.best_price[vehicle], flow.seller[vehicle]
        if key == flow.route_key[vehicle]:
            continue
        flow.route_key[vehicle] = key
        for product in range(problem.products):
            best_price[product] = math.inf
        for position in range(tour.first[vehicle] + 1, tour.first[vehicle + 1]):
            market = tour.stops[position]
            prices = problem.prices[market]
            for product in range(problem.products):
                seller[product] += (market - seller[product]) * (prices[product] < best_price[product])
                best_price[product] = lesser(prices[product], best_price[product])


@inner
def _first_bound(flow: Flow, unit_penalty: float) -> float:
    problem, least, bound = flow.tour.problem, flow.least, 0.0
    for product in range(problem.products):
        least[product] = math.inf
    for vehicle in range(problem.vehicles):
        dual = flow.dual[vehicle] = min(
            max(flow.start_dual[vehicle], 0.0), min(problem.price_range, unit_penalty)
        )
        bound -= dual * problem.capacity
        best_price = flow.best_price[vehicle]
        for product in range(problem.products):
            least[product] = lesser(best_price[product] + dual, least[product])
    for product in range(problem.products):
        if problem.demand[product]:
            bound += problem.demand[product] * least[product]
    return bound


@inner
def _bound(flow: Flow, unit_penalty: float) -> float:
    """Return the Lagrangian bound, which holds only while no dual is above the penalty."""
    problem, bound = flow.tour.problem, flow.cost
    for vehicle in range(problem.vehicles):
        if flow.dual[vehicle] > unit_penalty:
            return -math.inf
        bound += flow.dual[vehicle] * (flow.load[vehicle] - problem.capacity)
    return bound


@inner
def _buy_at_duals(flow: Flow) -> None:
    problem, home = flow.tour.problem, flow.tour.problem.vehicles
    flow.cost, flow.items_used, flow.free_item = 0.0, 0, _NONE
    for vehicle in range(home):
        flow.load[vehicle], flow.head[vehicle] = 0, _NONE
    for product in range(problem.products):
        wanted = problem.demand[product]
        while wanted:
            buyer, least = 0, math.inf
            for vehicle in range(home):
                price = flow.best_price[vehicle][product] + flow.dual[vehicle]
                if price <= least and (price < least or flow.load[vehicle] < flow.load[buyer]):
                    buyer, least = vehicle, price
            market = flow.seller[buyer][product]
            units = min(wanted, flow.spare[market][product])
            _change(flow, buyer, _new_item(flow, buyer, market, product), units)
            wanted -= units
    flow.dual[home], flow.excess[home] = 0.0, 0
    for vehicle in range(home):
        over = flow.load[vehicle] - problem.capacity
        flow.excess[vehicle] = over if flow.dual[vehicle] > 0 else max(over, 0)
        flow.excess[home] -= flow.excess[vehicle]


@inner
def _new_item(flow: Flow, vehicle: int, market: int, product: int) -> int:
    item = flow.free_item
    if item == _NONE:
        item = flow.items_used
        flow.items_used += 1
    else:
        flow.free_item = flow.item_next[item]
    flow.item_market[item], flow.item_product[item], flow.item_units[item] = market, product, 0
    flow.item_next[item], flow.head[vehicle] = flow.head[vehicle], item
    return item


@inner
def _change(flow: Flow, vehicle: int, item: int, units: int) -> None:
    tour, problem = flow.tour, flow.tour.problem
    market, product = flow.item_market[item], flow.item_product[item]
    flow.item_units[item] += units
    flow.load[vehicle] += units
    flow.cost += units * problem.prices[market][product]
    if not problem.limited_stock:
        return
    flow.spare[market][product] -= units
    if flow.spare[market][product] in (0, -units):
        shared = tour.visits[market] > 1
        for caller in range(0 if shared else vehicle, problem.vehicles if shared else vehicle + 1):
            _list_price_again(flow, caller, product)


@inner
def _list_price_again(flow: Flow, vehicle: int, product: int) -> None:
    tour, least = flow.tour, math.inf
    for position in range(tour.first[vehicle] + 1, tour.first[vehicle + 1]):
        market = tour.stops[position]
        price = tour.problem.prices[market][product]
        if price < least and flow.spare[market][product]:
            least, flow.seller[vehicle][product] = price, market
    flow.best_price[vehicle][product], flow.route_key[vehicle] = least, _NONE


@inner
def _shortest_path(flow: Flow, source: int) -> int:
    """Run Dijkstra's search to the nearest node with a deficit, return that node, and raise the duals."""
    home, distance = flow.tour.problem.vehicles, flow.distance
    for node in range(home + 1):
        distance[node], flow.settled[node] = math.inf, 0
    distance[source], node = 0.0, source
    while flow.excess[node] >= 0:
        flow.settled[node] = 1
        _leave(flow, node)
        least = math.inf
        for other in range(home + 1):
            if distance[other] > least or flow.settled[other]:
                continue
            if distance[other] < least or flow.excess[other] < flow.excess[node]:
                node, least = other, distance[other]
    at_home = (distance[node] - distance[home]) if flow.settled[home] else 0.0
    for other in range(home):
        flow.dual[other] += ((distance[node] - distance[other]) if flow.settled[other] else 0.0) - at_home
    return node


@inner
def _leave(flow: Flow, node: int) -> None:
    """Relax the arcs out of a node."""
    tour, problem, dual = flow.tour, flow.tour.problem, flow.dual
    home, here = problem.vehicles, flow.distance[node] - dual[node]
    if node == home:
        for other in range(home):
            refund = flow.overload_price if _booked_over(flow, other) > 0 else 0.0
            _relax(flow, node, other, here + dual[other] - refund, _NONE, 0)
        return
    _relax(flow, node, home, here + (flow.overload_price if _booked_over(flow, node) >= 0 else 0.0), _NONE, 0)
    item = flow.head[node]
    while item != _NONE:
        market, product = flow.item_market[item], flow.item_product[item]
        if problem.limited_stock and tour.visits[market] > 1:
            for position in range(tour.size):
                if tour.stops[position] == market:
                    _relax(flow, node, tour.route[position], here + dual[tour.route[position]], item, market)
        unbought = here - problem.prices[market][product]
        for other in range(home):
            distance = unbought + flow.best_price[other][product] + dual[other]
            if distance < flow.distance[other]:
                _relax(flow, node, other, distance, item, flow.seller[other][product])
        item = flow.item_next[item]


@inner
def _relax(flow: Flow, node: int, other: int, distance: float, item: int, market: int) -> None:
    if distance < flow.distance[other] - flow.tolerance and not flow.settled[other]:
        flow.distance[other], flow.came_from[other] = distance, node
        flow.via_item[other], flow.via_market[other] = item, market


@inner
def _booked_over(flow: Flow, vehicle: int) -> int:
    return flow.load[vehicle] - flow.excess[vehicle] - flow.tour.problem.capacity


@inner
def _augment(flow: Flow, source: int, sink: int) -> None:
    """Move as many units as the path allows."""
    problem, units, node = flow.tour.problem, min(flow.excess[source], -flow.excess[sink]), sink
    while node != source:
        before, item, market = flow.came_from[node], flow.via_item[node], flow.via_market[node]
        if item == _NONE:
            room = -_booked_over(flow, before) if node == problem.vehicles else _booked_over(flow, node)
            units = min(units, room) if room > 0 else units
        else:
            units = min(units, flow.item_units[item])
            if market != flow.item_market[item]:
                units = min(units, flow.spare[market][flow.item_product[item]])
        node = before
    flow.excess[source] -= units
    flow.excess[sink] += units
    node = sink
    while node != source:
        if flow.via_item[node] != _NONE:
            _hand_over(flow, node, units)
        node = flow.came_from[node]


@inner
def _hand_over(flow: Flow, taker: int, units: int) -> None:
    giver, item, market = flow.came_from[taker], flow.via_item[taker], flow.via_market[taker]
    product, after = flow.item_product[item], flow.item_next
    _change(flow, giver, item, -units)
    if not flow.item_units[item]:
        earlier = flow.head[giver]
        if earlier == item:
            flow.head[giver] = after[item]
        else:
            while after[earlier] != item:
                earlier = after[earlier]
            after[earlier] = after[item]
        after[item], flow.free_item = flow.free_item, item
    item = flow.head[taker]
    while item != _NONE and (flow.item_product[item] != product or flow.item_market[item] != market):
        item = after[item]
    _change(flow, taker, _new_item(flow, taker, market, product) if item == _NONE else item, units)


@inner
def _close(flow: Flow) -> None:
    """Add up the result afresh, and put the stock back."""
    problem = flow.tour.problem
    flow.cost, flow.overload = 0.0, 0
    for vehicle in range(problem.vehicles):
        flow.overload += max(flow.load[vehicle] - problem.capacity, 0)
        item = flow.head[vehicle]
        while item != _NONE:
            market, product = flow.item_market[item], flow.item_product[item]
            flow.cost += flow.item_units[item] * problem.prices[market][product]
            if problem.limited_stock:
                flow.spare[market][product] += flow.item_units[item]
            item = flow.item_next[item]
