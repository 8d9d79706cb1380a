"""Independent truth for tiny cases: plain enumeration that shares no logic with the package."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np

import mtpp

PRICE_SCALE = 1000  # network simplex needs whole costs; random_instance draws prices in thousandths


def purchase_cost(instance, market_sets):
    """The least cost of the demand for vehicles that call at these positions, or inf."""
    graph = nx.DiGraph()
    graph.add_node("home", demand=int(instance.demand.sum()))
    for product, units in enumerate(instance.demand):
        graph.add_node(("product", product), demand=-int(units))
    for vehicle, markets in enumerate(market_sets):
        graph.add_edge(("vehicle", vehicle), "home", capacity=instance.fleet.capacity or 10**12)
        for market in markets:
            graph.add_edge(("market", market), ("vehicle", vehicle))
            for product in np.flatnonzero(instance.stock[market]).tolist():
                weight = round(instance.prices[market, product] * PRICE_SCALE)
                stock = int(instance.stock[market, product])
                graph.add_edge(("product", product), ("market", market), weight=weight, capacity=stock)
    try:
        return nx.network_simplex(graph)[0] / PRICE_SCALE
    except nx.NetworkXUnfeasible:
        return math.inf


def shortest_tours(instance):
    """The cost of the best order for every set of markets that has one."""
    tours = {}
    markets = range(1, len(instance.nodes))
    travel = instance.travel.tolist()
    for size in markets:
        for order in itertools.permutations(markets, size):
            cost = sum(travel[a][b] for a, b in itertools.pairwise((0, *order, 0)))
            if cost < tours.get(frozenset(order), math.inf):
                tours[frozenset(order)] = cost
    return tours


def all_plans(instance):
    """Yield (travel plus fixed charges, purchases) for every feasible choice of markets, budget aside."""
    fleet, tours = instance.fleet, shortest_tours(instance)
    for used in range(0 if fleet.allow_idle else fleet.vehicles, fleet.vehicles + 1):
        for sets in itertools.combinations_with_replacement(tours, used):
            visits = Counter(market for markets in sets for market in markets)
            if max(visits.values(), default=0) > fleet.max_visits:
                continue
            if (instance.stock[list(visits)].sum(axis=0) < instance.demand).any():
                continue
            if (bought := purchase_cost(instance, sets)) < math.inf:
                yield sum(tours[markets] for markets in sets) + used * fleet.fixed_cost, bought


def optimum(instance):
    """The least objective, or None where there is no plan."""
    if instance.budget is None:
        return min((driving + bought for driving, bought in all_plans(instance)), default=None)
    within = (driving for driving, bought in all_plans(instance) if bought <= instance.budget + 1e-9)
    return min(within, default=None)


def front(instance):
    """The non-dominated (travel plus fixed charges, purchases) pairs, by rising travel."""
    points = []
    for driving, bought in sorted((round(a, 9), round(b, 9)) for a, b in all_plans(instance)):
        if not points or bought < points[-1][1]:
            points.append((driving, bought))
    return points


def random_instance(seed, *, vehicles=None, markets=None, real=None, symmetric=None):
    """A tiny non-metric case. The seed draws stocks, missing roads, fleet options and what is left open."""
    rng = np.random.default_rng(seed)
    vehicles = vehicles or int(rng.integers(1, 4))
    size = 1 + (markets or int(rng.integers(2, {1: 7, 2: 6}.get(vehicles, 5))))
    kinds = int(rng.integers(1, 6))
    scale = PRICE_SCALE if (rng.random() < 0.5 if real is None else real) else 1
    travel = rng.integers(0, 40 * scale, (size, size)) / scale
    if rng.random() < 0.3:
        travel[rng.random(travel.shape) < 0.25] = np.inf
    if rng.random() < 0.5 if symmetric is None else symmetric:
        travel = np.triu(travel) + np.triu(travel, 1).T
    prices = rng.integers(0, 30 * scale, (size, kinds)) / scale
    prices[rng.random(prices.shape) < 0.3] = np.inf
    prices[0] = np.inf
    demand = rng.integers(1, 5, kinds) if rng.random() < 0.6 else np.ones(kinds, dtype=int)
    if kinds > 1 and rng.random() < 0.1:
        demand[0] = 0
    stock = rng.integers(1, 5, prices.shape) if rng.random() < 0.5 else None
    tightest = math.ceil(demand.sum() / vehicles)
    fleet = mtpp.Fleet(
        vehicles=vehicles,
        capacity=tightest + int(rng.integers(0, 3)) if rng.random() < 0.6 else None,
        fixed_cost=int(rng.integers(0, 30 * scale)) / scale if rng.random() < 0.4 else 0,
        max_visits=int(rng.integers(1, vehicles + 1)),
        allow_idle=bool(rng.random() < 0.4),
    )
    return mtpp.Instance(travel, prices, demand=demand, stock=stock, fleet=fleet, name=f"tiny.{seed}")
