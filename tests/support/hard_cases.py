"""Tiny instances that strain an exact method, and every plan of one as a point of the cut model."""

import itertools
import math
from collections import Counter

import numpy as np
import oracle

import mtpp
from mtpp.plan.purchasing import cheapest_purchases
from mtpp.plan.routes import Routes


def remade(instance, **changes):
    parts = {name: getattr(instance, name) for name in ("travel", "prices", "demand", "stock", "fleet")}
    return mtpp.Instance(**parts | changes)


def covering_instance(seed, *, markets, products=8, **fleet):
    """Few sellers for each product and dear travel, which makes relaxations fractional."""
    rng = np.random.default_rng(seed)
    size, scale = markets + 1, oracle.PRICE_SCALE if seed % 2 else 1
    travel = rng.integers(0, 60 * scale, (size, size)) / scale
    if seed % 3:
        travel = np.triu(travel) + np.triu(travel, 1).T
    prices = np.full((size, products), np.inf)
    for product in range(products):
        sellers = 1 + rng.choice(markets, rng.integers(2, min(markets, 4) + 1), replace=False)
        prices[sellers, product] = rng.integers(0, 25 * scale, len(sellers)) / scale
    stock, demand = None, None
    if seed % 5 < 2:
        stock = rng.integers(1, 8, prices.shape) * np.isfinite(prices)
        demand = np.ceil(stock.sum(axis=0) * rng.uniform(0.2, 0.7, products))
    instance = mtpp.Instance(travel, prices, demand=demand, stock=stock)
    if fleet.pop("tight", False):
        fleet["capacity"] = math.ceil(instance.total_demand / fleet["vehicles"]) + seed % 3
    return instance.with_fleet(**fleet)


def strained(instance, seed):
    """Return the instance with numbers of an awkward size, as the seed picks."""
    rng = np.random.default_rng(seed)
    kind = seed % 5
    if kind == 0:
        return remade(instance, prices=instance.prices + 10.0 ** rng.integers(6, 10))
    if kind == 1:  # a huge cost for a road that the user means to forbid
        barred = rng.random(instance.travel.shape) < 0.2
        return remade(instance, travel=np.where(barred | barred.T, 1e9, instance.travel))
    if kind == 2:
        return remade(instance, prices=instance.prices + 1e8 * (rng.random(instance.prices.shape) < 0.2))
    if kind == 3:
        return instance.with_fleet(fixed_cost=1e8)
    capacity, units = instance.fleet.capacity, 10 ** int(rng.integers(3, 8))
    larger = remade(instance, demand=instance.demand * units, stock=instance.stock * units)
    return larger.with_fleet(capacity=capacity and capacity * units)


WIDE = ("roads", "stocks", "prices", "fixed cost")


def widened(instance, seed, kinds, *, cost=10**12, units=10**7):
    """Return the instance with some numbers huge, and with plans that still differ by single units."""
    rng = np.random.default_rng(seed)
    travel, prices, stock, demand = instance.travel, instance.prices, instance.stock, instance.demand
    fleet = {}
    if "roads" in kinds:
        travel = np.where(rng.random(travel.shape) < rng.choice([0.2, 0.4, 0.6]), cost, travel)
    if "prices" in kinds:
        prices = np.where(np.isfinite(prices) & (rng.random(prices.shape) < 0.3), cost - prices, prices)
    if "fixed cost" in kinds:
        fleet["fixed_cost"] = cost
    if "stocks" in kinds:
        large = rng.random(len(demand)) < 0.7
        stock = np.where(large & (stock > 0), stock * units - rng.integers(0, 2, stock.shape), stock)
        demand = np.where(large & (demand > 0), demand * units + rng.integers(-1, 2, len(demand)), demand)
        if instance.fleet.capacity:
            share = demand.sum() / instance.fleet.vehicles * rng.choice([1, 1.2])
            fleet["capacity"] = math.ceil(share) + int(rng.integers(0, 3))
    return remade(instance, travel=travel, prices=prices, stock=stock, demand=demand).with_fleet(**fleet)


def every_plan(instance):
    """Yield every valid set of routes, in every order of the markets."""
    fleet, markets = instance.fleet, range(1, len(instance.nodes))
    routes = [
        route
        for size in markets
        for route in itertools.permutations(markets, size)
        if all(instance.travel[leg] < math.inf for leg in itertools.pairwise((0, *route, 0)))
    ]

    def extend(plan, first, calls):
        if (len(plan) == fleet.vehicles or fleet.allow_idle) and cheapest_purchases(instance, Routes(plan)):
            yield Routes(plan)
        for index in range(first, len(routes) if len(plan) < fleet.vehicles else 0):
            if all(calls[market] < fleet.max_visits for market in routes[index]):
                yield from extend([*plan, routes[index]], index, calls + Counter(routes[index]))

    yield from extend([], 0, Counter())


def point_of(model, plan):
    """Write a plan, with its cheapest purchases, in the variables of a cut model."""
    instance, values = model.instance, np.zeros(len(model.cost))
    for route in plan:
        for i, j in itertools.pairwise((0, *route, 0)):
            values[model.x.columns[(i, j) if model.directed else (min(i, j), max(i, j))]] += 1
        values[model.y.columns[[0, *route]]] += 1
    if model.visited is not model.y:
        values[model.visited.columns[:, 0]] = model.y.value(values) > 0
    if instance.capacity_binds:
        basket = cheapest_purchases(instance, plan)
        np.add.at(values, model.z.columns[basket.market, basket.product, 0], basket.quantity)
        np.add.at(values, model.load.columns[basket.market, 0], basket.quantity)
    else:
        ladder, visited = model.ladder, model.y.value(values) > 0
        for rung in np.flatnonzero(np.isfinite(ladder.rise)):
            offers = slice(ladder.first[rung], ladder.last[rung])
            in_reach = ladder.stock[offers][visited[ladder.market[offers]]].sum()
            values[model.w.columns[rung]] = max(ladder.wanted[rung] - in_reach, 0)
    return values


def plans_and_points(model):
    """Return the plans that the cut model holds, and their points as the rows of an array."""
    alone = model.instance.fleet.vehicles == 1
    plans = [plan for plan in every_plan(model.instance) if plan and not (alone and len(plan[0]) == 1)]
    return plans, np.array([point_of(model, plan) for plan in plans]).reshape(len(plans), len(model.cost))
