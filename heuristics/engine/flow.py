"""The cheapest purchases under a binding capacity, repaired from Lagrangian prices.

A route is one *section*, or several where it is cut before each market with returns. What a section buys
flows on through the later sections to home, and each of these arcs has a limit, its `room`.

Each section has a dual price on every unit that it buys. Buying each product where price plus dual is least
gives a lower bound, which rejects most bad plans at once. From the duals of a similar plan few units are
then in the wrong section, and each is moved along a shortest path through the sections.
"""

import math

import numpy as np

from heuristics.engine.routes import Tour
from mtpp._numba.bundle import Bundle, Reals, RealTable, Wholes, WholeTable
from mtpp._numba.kernels import inlined, inner, lesser

_NONE = -1
_SPARSE = 1.0  # offers of a product for each section
_MIXER = 0x2545F4914F6CDD1D


class Flow(Bundle):
    """A minimum-cost flow whose nodes are the sections and, after them, home.

    Section k begins route k. One more stands for each market with returns, and is empty if that has no call.
    """

    tour: Tour
    home: int
    opened_at: Wholes  # the section that each market begins, or 0
    section: Wholes  # of each position
    order: Wholes  # the sections, each before the one that it flows on to
    begin: Wholes  # the section's positions
    end: Wholes
    onward: Wholes
    room: Wholes
    carried: Wholes  # the flow on the arc onward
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
    excess: Wholes  # what flows in and is bought, less what is carried on
    spare: WholeTable  # market by product; kept only where stocks are limited
    best_price: RealTable  # section by product: the lowest price there with stock to spare
    seller: WholeTable
    market_key: Wholes
    listed_key: Wholes  # a hash of the markets that `best_price` was listed for
    least: Reals
    # The sections that may buy each product. Unless offers are `sparse`, row 0 lists all, for every product.
    sparse: bool
    buyers: WholeTable
    buyer_count: Wholes
    # The purchases, as a linked list for each section.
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
    opens_section = (problem.network.returns > 0) & problem.has_summaries
    sections = problem.vehicles + int(opens_section.sum()) if problem.needs_flow else 0
    offers = len(problem.offer_units) * int(problem.visit_limit.max())
    items = min(int(problem.demand.sum()), offers) + 1 if sections else 0
    by_node = ("order", "begin", "end", "onward", "room", "carried", "start_dual", "dual", "load", "excess")
    for_paths = ("head", "distance", "settled", "came_from", "via_item", "via_market")
    sparse = len(problem.offer_units) < _SPARSE * sections * problem.products
    rows = problem.products if sparse else 1
    return Flow(
        sparse=sparse,
        buyers=np.tile(np.arange(sections), (rows, 1)),
        buyer_count=np.full(rows, sections),
        tour=tour,
        home=sections,
        opened_at=(problem.vehicles - 1 + opens_section.cumsum()) * opens_section,
        section=np.zeros(len(tour.stops), dtype=np.int64),
        key=_NONE,
        kept_key=_NONE,
        overload_price=(sections + 1) * problem.price_range or 1.0,
        tolerance=1e-14 * (problem.level_price.max() + (sections + 1) * problem.price_range),
        spare=problem.supply.copy() if sections and problem.limited_stock else problem.supply,
        best_price=np.zeros((sections, problem.products)),
        seller=np.zeros((sections, problem.products), dtype=np.int64),
        market_key=np.random.default_rng(0).integers(2**62, size=problem.nodes) if sections else [],
        listed_key=np.full(sections, _NONE),
        least=np.zeros(problem.products),
        **{name: np.zeros(sections + 1) for name in (*by_node, *for_paths)},
        **{
            f"item_{name}": np.zeros(items, dtype=np.int64) for name in ("next", "market", "product", "units")
        },
    )


@inner
def solve(flow: Flow, allowance: float, unit_penalty: float) -> bool:
    """Find `cost` and `overload` for routes whose markets hold the whole demand.

    Give up and return False once the cost plus `unit_penalty` for each unit too many must pass `allowance`.
    """
    home = flow.home
    _cut_sections(flow)
    key = _plan_key(flow)
    if key == flow.kept_key:
        flow.key, flow.cost, flow.overload = key, flow.kept_cost, flow.kept_overload
        return True
    flow.key = flow.kept_key
    _list_prices(flow)
    if _first_bound(flow, unit_penalty) > allowance:
        return False
    if flow.sparse:
        _list_buyers(flow)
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
        for section in range(flow.home):
            flow.start_dual[section] = flow.dual[section]


@inner
def _cut_sections(flow: Flow) -> None:
    tour, problem, count = flow.tour, flow.tour.problem, 0
    for route in range(problem.vehicles):
        section = flow.order[count] = route
        count += 1
        flow.begin[section], flow.room[section] = tour.first[route] + 1, problem.fleet.capacity[route]
        for position in range(tour.first[route] + 1, tour.first[route + 1] if problem.has_summaries else 0):
            flow.room[route] -= problem.network.returns[tour.stops[position]]
        for position in range(tour.first[route] + 1, tour.first[route + 1]):
            market = tour.stops[position]
            if problem.has_summaries and flow.opened_at[market]:
                later = flow.order[count] = flow.opened_at[market]
                flow.end[section], flow.onward[section], flow.begin[later] = position, later, position
                flow.room[later] = flow.room[section] + problem.network.returns[market]
                section, count = later, count + 1
            flow.section[position] = section
        flow.end[section], flow.onward[section] = tour.first[route + 1], flow.home
    for market in range(problem.nodes if count < flow.home else 0):
        if flow.opened_at[market] and not tour.visits[market]:
            section = flow.order[count] = flow.opened_at[market]
            flow.begin[section], flow.end[section], flow.room[section], flow.onward[section] = (
                0,
                0,
                0,
                flow.home,
            )
            count += 1


@inner
def _market_key(flow: Flow, section: int) -> int:
    tour, key = flow.tour, 0
    for position in range(flow.begin[section], flow.end[section]):
        key ^= flow.market_key[tour.stops[position]]
    return key


@inner
def _plan_key(flow: Flow) -> int:
    key = 0
    for section in range(flow.home):
        key = (key ^ (key >> 29) ^ _market_key(flow, section)) * _MIXER & (2**62 - 1)
        key ^= flow.onward[section]
    return key


@inner
def _list_prices(flow: Flow) -> None:
    tour, problem = flow.tour, flow.tour.problem
    for section in range(flow.home):
        key, best_price, seller = _market_key(flow, section), flow.best_price[section], flow.seller[section]
        if key == flow.listed_key[section]:
            continue
        flow.listed_key[section] = key
        for product in range(problem.products):
            best_price[product] = math.inf
        for position in range(flow.begin[section], flow.end[section]):
            market = tour.stops[position]
            prices = problem.prices[market]
            for product in range(problem.products):
                seller[product] += (market - seller[product]) * (prices[product] < best_price[product])
                best_price[product] = lesser(prices[product], best_price[product])


@inner
def _list_buyers(flow: Flow) -> None:
    tour, problem = flow.tour, flow.tour.problem
    for product in range(problem.products):
        flow.buyer_count[product] = 0
    for section in range(flow.home):
        for position in range(flow.begin[section], flow.end[section]):
            market = tour.stops[position]
            for offer in range(problem.first_offer[market], problem.first_offer[market + 1]):
                product = problem.offer_product[offer]
                count, buyers = flow.buyer_count[product], flow.buyers[product]
                if not count or buyers[count - 1] != section:
                    buyers[count], flow.buyer_count[product] = section, count + 1


@inner
def _first_bound(flow: Flow, unit_penalty: float) -> float:
    problem, least, bound = flow.tour.problem, flow.least, 0.0
    for product in range(problem.products):
        least[product] = math.inf
    flow.dual[flow.home], most = 0.0, min(problem.price_range, unit_penalty)
    for index in range(flow.home - 1, -1, -1):
        section = flow.order[index]
        later = flow.dual[flow.onward[section]]
        dual = flow.dual[section] = min(max(flow.start_dual[section], later), later + most)
        bound -= (dual - later) * flow.room[section]
        best_price = flow.best_price[section]
        for product in range(problem.products if flow.begin[section] < flow.end[section] else 0):
            least[product] = lesser(best_price[product] + dual, least[product])
    for product in range(problem.products):
        if problem.demand[product]:
            bound += problem.demand[product] * least[product]
    return bound


@inner
def _bound(flow: Flow, unit_penalty: float) -> float:
    """Return the Lagrangian bound, which holds only while no arc's price is above the penalty."""
    # Where each product has one price, any multiple of the duals leaves the same purchases the cheapest.
    bound, factor = flow.cost, 1.0 if flow.tour.problem.price_range else unit_penalty
    for section in range(flow.home):
        arc_price = factor * (flow.dual[section] - flow.dual[flow.onward[section]])
        if arc_price > unit_penalty:
            return -math.inf
        bound += factor * flow.dual[section] * flow.load[section] - arc_price * flow.room[section]
    return bound


@inner
def _buy_at_duals(flow: Flow) -> None:
    problem, home = flow.tour.problem, flow.home
    flow.cost, flow.items_used, flow.free_item = 0.0, 0, _NONE
    for section in range(home):
        flow.load[section], flow.head[section] = 0, _NONE
    # Products that leave no choice come first, so that the others can even out the loads.
    for has_choice in range(1 - flow.sparse, 2):
        for product in range(problem.products):
            if not flow.sparse or has_choice == (flow.buyer_count[product] > 1):
                _buy(flow, product)
    flow.excess[home] = 0
    for section in range(home):
        flow.excess[section] = flow.load[section]
        flow.excess[home] -= flow.load[section]
    for index in range(home):
        section = flow.order[index]
        room, onward = flow.room[section], flow.onward[section]
        # An arc with a price must be full.
        carried = room if flow.dual[section] > flow.dual[onward] else min(flow.excess[section], room)
        flow.carried[section] = carried
        flow.excess[section] -= carried
        flow.excess[onward] += carried


@inlined
def _buy(flow: Flow, product: int) -> None:
    wanted, row = flow.tour.problem.demand[product], product * flow.sparse
    while wanted:
        buyer, least = 0, math.inf
        for index in range(flow.buyer_count[row]):
            section = flow.buyers[row][index]
            price = flow.best_price[section][product] + flow.dual[section]
            if price <= least and (price < least or flow.load[section] < flow.load[buyer]):
                buyer, least = section, price
        market = flow.seller[buyer][product]
        units = min(wanted, flow.spare[market][product])
        _change(flow, buyer, _new_item(flow, buyer, market, product), units)
        wanted -= units


@inner
def _new_item(flow: Flow, section: int, market: int, product: int) -> int:
    item = flow.free_item
    if item == _NONE:
        item = flow.items_used
        flow.items_used += 1
    else:
        flow.free_item = flow.item_next[item]
    flow.item_market[item], flow.item_product[item], flow.item_units[item] = market, product, 0
    flow.item_next[item], flow.head[section] = flow.head[section], item
    return item


@inner
def _change(flow: Flow, section: int, item: int, units: int) -> None:
    tour, problem = flow.tour, flow.tour.problem
    market, product = flow.item_market[item], flow.item_product[item]
    flow.item_units[item] += units
    flow.load[section] += units
    flow.cost += units * problem.prices[market][product]
    if not problem.limited_stock:
        return
    flow.spare[market][product] -= units
    if flow.spare[market][product] in (0, -units):
        shared = tour.visits[market] > 1
        for caller in range(0 if shared else section, flow.home if shared else section + 1):
            _list_price_again(flow, caller, product)


@inner
def _list_price_again(flow: Flow, section: int, product: int) -> None:
    tour, least = flow.tour, math.inf
    for position in range(flow.begin[section], flow.end[section]):
        market = tour.stops[position]
        price = tour.problem.prices[market][product]
        if price < least and flow.spare[market][product]:
            least, flow.seller[section][product] = price, market
    flow.best_price[section][product], flow.listed_key[section] = least, _NONE


@inner
def _shortest_path(flow: Flow, source: int) -> int:
    """Run Dijkstra's search to the nearest node with a deficit, return that node, and raise the duals."""
    home, distance = flow.home, flow.distance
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
    home, here = flow.home, flow.distance[node] - dual[node]
    for other in range(home if node == home or problem.has_summaries else 0):
        if flow.onward[other] == node:
            refund = flow.overload_price if flow.carried[other] > flow.room[other] else 0.0
            _relax(flow, node, other, here + dual[other] - refund, _NONE, 0)
    if node == home:
        return
    onward, price = flow.onward[node], flow.overload_price if flow.carried[node] >= flow.room[node] else 0.0
    _relax(flow, node, onward, here + dual[onward] + price, _NONE, 0)
    item = flow.head[node]
    while item != _NONE:
        market, product = flow.item_market[item], flow.item_product[item]
        if problem.limited_stock and tour.visits[market] > 1:
            for position in range(tour.size):
                if tour.stops[position] == market:
                    _relax(
                        flow, node, flow.section[position], here + dual[flow.section[position]], item, market
                    )
        unbought, row = here - problem.prices[market][product], product * flow.sparse
        for index in range(flow.buyer_count[row]):
            other = flow.buyers[row][index]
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
def _flows_onward(flow: Flow, before: int, node: int) -> bool:
    return before != flow.home and flow.onward[before] == node


@inner
def _augment(flow: Flow, source: int, sink: int) -> None:
    """Move as many units as the path allows."""
    units, node = min(flow.excess[source], -flow.excess[sink]), sink
    while node != source:
        before, item, market = flow.came_from[node], flow.via_item[node], flow.via_market[node]
        if item == _NONE:
            if _flows_onward(flow, before, node):
                room = flow.room[before] - flow.carried[before]
            else:
                room = flow.carried[node] - flow.room[node]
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
        before = flow.came_from[node]
        if flow.via_item[node] != _NONE:
            _hand_over(flow, node, units)
        elif _flows_onward(flow, before, node):
            flow.carried[before] += units
        else:
            flow.carried[node] -= units
        node = before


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
    for section in range(flow.home):
        flow.overload += max(flow.carried[section] - flow.room[section], 0)
        item = flow.head[section]
        while item != _NONE:
            market, product = flow.item_market[item], flow.item_product[item]
            flow.cost += flow.item_units[item] * problem.prices[market][product]
            if problem.limited_stock:
                flow.spare[market][product] += flow.item_units[item]
            item = flow.item_next[item]
