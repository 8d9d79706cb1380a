"""Independent truth for the further rules: enumeration that shares no logic with the package."""

import functools
import itertools
import math

import networkx as nx
import numpy as np

import mtpp

RULES = ("time", "depots", "returns")
PRICE_SCALE = 10  # network simplex needs whole costs; prices are drawn in tenths


def is_on_time(instance, kind, start, markets, end):
    """Try every departure at which some window's opening or closing is met exactly."""
    places, times, path = instance.places, instance.times, (start, *markets)
    departures, elapsed = {places.opens[start], places.closes[start]}, 0.0
    for here, there in itertools.pairwise(path):
        elapsed += places.service[here] + times[here, there]
        departures |= {places.opens[there] - elapsed, places.closes[there] - elapsed}
    for departure in departures:
        if not places.opens[start] <= departure <= places.closes[start] or departure == math.inf:
            continue
        now, late = departure, False
        for here, there in itertools.pairwise(path):
            now = max(now + times[here, there], places.opens[there])
            late |= now > places.closes[there] + 1e-9
            now += places.service[there]
        if end is not None:
            now += times[path[-1], end]
            late |= now > places.closes[end] + 1e-9
        if not late and (kind.max_duration is None or now - departure <= kind.max_duration + 1e-9):
            return True
    return False


def route_cost(instance, kind, markets, end):
    """All that a route costs but its purchases, or inf where it breaks a rule."""
    start = instance.nodes.index(kind.depot)
    path = (start, *markets) + (() if end is None else (end,))
    distance = sum(instance.travel[a, b] for a, b in itertools.pairwise(path))
    if distance == math.inf or (kind.max_distance is not None and distance > kind.max_distance + 1e-9):
        return math.inf
    if sum(instance.places.returns[market] for market in markets) > (kind.capacity or math.inf):
        return math.inf
    if not is_on_time(instance, kind, start, markets, end):
        return math.inf
    return kind.fixed_cost + kind.rate * distance + sum(instance.places.charge[market] for market in markets)


def purchase_cost(instance, routes):
    """The least cost of the demand along (capacity, markets) routes, by a flow with an arc for each leg."""
    graph = nx.DiGraph()
    graph.add_node("home", demand=int(instance.demand.sum()))
    for product, units in enumerate(instance.demand):
        graph.add_node(("product", product), demand=-int(units))
    for vehicle, (capacity, markets) in enumerate(routes):
        for call, market in enumerate(markets):
            on_board = int(sum(instance.places.returns[later] for later in markets[call + 1 :]))
            onward = (vehicle, call + 1) if call + 1 < len(markets) else "home"
            graph.add_edge((vehicle, call), onward, capacity=(capacity or 10**12) - on_board)
            graph.add_edge(("market", market), (vehicle, call))
            for product in np.flatnonzero(instance.stock[market]).tolist():
                weight = round(instance.prices[market, product] * PRICE_SCALE)
                stock = int(instance.stock[market, product])
                graph.add_edge(("product", product), ("market", market), weight=weight, capacity=stock)
    try:
        return nx.network_simplex(graph)[0] / PRICE_SCALE
    except nx.NetworkXUnfeasible:
        return math.inf


def routes_of_type(instance, kind):
    """List (cost, markets, end). Where the order cannot change the purchases, only the best is kept."""
    depots = sorted({instance.nodes.index(other.depot) for other in instance.vehicle_types})
    markets = [node for node in range(len(instance.nodes)) if node not in depots]
    ends = {"own": [instance.nodes.index(kind.depot)], "any": depots, "open": [None]}
    best = {}
    for size in range(1, len(markets) + 1):
        for order in itertools.permutations(markets, size):
            ordered = kind.capacity and any(instance.places.returns[market] for market in order)
            for end in ends[instance.fleet.destination]:
                key, cost = (
                    (order if ordered else frozenset(order), end),
                    route_cost(instance, kind, order, end),
                )
                if cost < best.get(key, (math.inf,))[0]:
                    best[key] = cost, order, end
    return list(best.values())


def all_routings(instance):
    """Yield the cost without purchases, and the routes as (capacity, markets), of each valid routing."""
    fleet, places = instance.fleet, instance.places
    slots = [kind for kind in instance.vehicle_types for _ in range(kind.count)]
    options = {kind: routes_of_type(instance, kind) for kind in instance.vehicle_types}
    home = {kind.depot: instance.nodes.index(kind.depot) for kind in instance.vehicle_types}
    limit = [1 if returns else fleet.max_visits for returns in places.returns]
    needed = {node for node in range(len(limit)) if places.required[node] or places.returns[node]}

    def extend(slot, first, chosen, visits):
        if slot == len(slots):
            sent = sorted(home[kind.depot] for kind, _ in chosen)
            balanced = fleet.destination == "open" or sent == sorted(end for _, (_, _, end) in chosen)
            enough = len(chosen) >= fleet.min_vehicles or fleet.min_vehicles == 1
            if balanced and enough and needed <= set(visits):
                yield (
                    sum(route[0] for _, route in chosen),
                    tuple((kind.capacity, route[1]) for kind, route in chosen),
                )
            return
        kind = slots[slot]
        first = first if slot and slots[slot - 1] == kind else 0
        if fleet.allow_idle:
            yield from extend(slot + 1, len(options[kind]), chosen, visits)
        full = {market for market in visits if visits.count(market) >= limit[market]}
        for index, route in enumerate(options[kind][first:], start=first):
            if full.isdisjoint(route[1]):
                yield from extend(slot + 1, index, [*chosen, (kind, route)], visits + route[1])

    return extend(0, 0, [], ())


def _unhindered_cost(instance, markets):
    total = 0.0
    for product, wanted in enumerate(instance.demand.tolist()):
        for market in sorted(markets, key=lambda market: instance.prices[market, product]):
            if units := min(wanted, instance.stock[market, product]):
                total, wanted = total + units * instance.prices[market, product], wanted - units
        if wanted:
            return math.inf
    return total


def optimum(instance):
    """The least objective, or None where there is no plan."""
    budget, best = math.inf if instance.budget is None else instance.budget + 1e-9, math.inf
    weight = instance.budget is None
    floor = functools.cache(functools.partial(_unhindered_cost, instance))
    exact = functools.cache(functools.partial(purchase_cost, instance))
    candidates = []
    for driving, routes in all_routings(instance):
        least = floor(frozenset(market for _, markets in routes for market in markets))
        if least < math.inf and least <= budget:
            candidates.append((driving + weight * least, driving, routes))
    for bound, driving, routes in sorted(candidates, key=lambda candidate: candidate[0]):
        if bound >= best:
            break
        if (bought := exact(routes)) < math.inf and bought <= budget:
            best = min(best, driving + weight * bought)
    return None if best == math.inf else float(best)


def front(instance):
    """The non-dominated (cost without purchases, purchases) pairs, by the former."""
    exact, points = functools.cache(functools.partial(purchase_cost, instance)), []
    for driving, bought in sorted((round(cost, 9), exact(routes)) for cost, routes in all_routings(instance)):
        if bought < (points[-1][1] - 1e-9 if points else math.inf):
            points.append((driving, bought))
    return points


def random_instance(seed, rules=RULES):
    """A tiny non-metric case that draws from these groups of rules, and from stocks, gaps and budgets."""
    rng = np.random.default_rng(seed)

    def maybe(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    def amounts(below, shape=None):
        return rng.integers(0, below * scale, shape) / scale

    scale, vehicles = maybe(0.3, PRICE_SCALE, 1), int(rng.integers(1, 4))
    depots = int(rng.integers(1, vehicles + 1)) if "depots" in rules else 1
    markets, kinds = int(rng.integers(2, 6 if vehicles < 3 else 5)), int(rng.integers(1, 4))
    size = depots + markets
    homes = [0, *rng.permutation(np.arange(1, size))[: depots - 1].tolist()]
    is_market = ~np.isin(np.arange(size), homes)
    travel = amounts(25, (size, size)) * (rng.random((size, size)) > 0.08)
    travel[rng.random(travel.shape) < maybe(0.2, 0.2, 0)] = np.inf
    if rng.random() < 0.4:
        travel = np.triu(travel) + np.triu(travel, 1).T
    prices = amounts(30, (size, kinds))
    prices[(rng.random(prices.shape) < 0.2) | ~is_market[:, np.newaxis]] = np.inf
    demand, places, times = rng.integers(1, 4, kinds), {}, None
    if "time" in rules:
        opens = amounts(40, size) * (rng.random(size) < 0.6) * np.where(is_market, 1, 0.25 * (scale == 1))
        width = np.where(is_market, 8, 60) + amounts(45, size)
        places = {"opens": opens, "closes": np.where(rng.random(size) < 0.6, opens + width, np.inf)}
        places["service"] = amounts(7, size) * is_market
        times = maybe(0.4, amounts(22, (size, size)))
    if "returns" in rules:
        places["returns"] = rng.integers(1, 4, size) * (rng.random(size) < maybe(0.75, 0.45, 0)) * is_market
        places["charge"] = amounts(15, size) * (rng.random(size) < 0.3) * is_market
        places["required"] = (rng.random(size) < 0.12) & is_market
    share = math.ceil(max(demand.sum(), np.sum(places.get("returns", 0))) / vehicles)

    def type_fields():
        return {
            "capacity": maybe(0.7, share + int(rng.integers(0, 4))),
            "fixed_cost": maybe(0.4, amounts(20), 0),
            "rate": maybe(0.4 * ("depots" in rules), rng.choice([0, 0.5, 1.5, 2]), 1),
            "max_duration": maybe(0.3 * ("time" in rules), 25 + amounts(35)),
            "max_distance": maybe(0.25 * ("time" in rules), 20 + amounts(30)),
        }

    fleet = {"max_visits": int(rng.integers(1, vehicles + 1)), "allow_idle": bool(rng.random() < 0.6)}
    if "depots" in rules:
        fleet["destination"] = str(rng.choice(["own", "any", "open"]))
        fleet["min_vehicles"] = maybe(0.3, int(rng.integers(1, vehicles + 1)), 1)
    if depots > 1 or ("depots" in rules and rng.random() < 0.6):
        counts = np.bincount(np.arange(vehicles) % rng.integers(depots, vehicles + 1))
        fleet["types"] = [
            mtpp.VehicleType(f"t{kind}", count=count, depot=homes[kind % depots] + 1, **type_fields())
            for kind, count in enumerate(counts)
        ]
    else:
        fleet |= {"vehicles": vehicles, **type_fields()}
    instance = mtpp.Instance(
        travel,
        prices,
        demand=demand,
        stock=maybe(0.5, rng.integers(1, 5, prices.shape)),
        fleet=mtpp.Fleet(**fleet),
        places=places,
        times=times,
        name=f"rules.{seed}",
    )
    least = _unhindered_cost(instance, range(size))
    return instance.with_budget(maybe(0.2 * (least < math.inf), least + amounts(15)))
