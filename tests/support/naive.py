"""The classic heuristics in plain loops, with a huge price for a missing unit, and cases for them."""

from itertools import pairwise

import numpy as np

import mtpp

HUGE = 10**9


def random_case(seed, *, stocks=None, markets=11, products=7):
    """One vehicle, all roads, and small whole costs, so that ties are frequent."""
    rng = np.random.default_rng(seed)
    travel = rng.integers(0, 25, (markets + 1,) * 2)
    if seed % 3 == 0:
        travel = np.triu(travel) + np.triu(travel, 1).T
    prices = rng.integers(0, 20, (markets + 1, products)).astype(float)
    sold = rng.random(prices.shape) < 0.4
    sold[rng.integers(1, markets + 1, products), np.arange(products)] = True
    sold[0] = False
    stock = rng.integers(1, 6, prices.shape) * sold
    demand = rng.integers(1, stock.sum(axis=0) // 2 + 2)
    limited = seed % 2 if stocks is None else stocks
    return mtpp.Instance(
        travel, np.where(sold, prices, np.inf), demand=demand, stock=stock if limited else None
    )


def on_a_line(places, offers, **options):
    """Markets 2, 3, ... at these distances from the depot 1, each with a row of prices."""
    spots = np.array([0, *places])
    return mtpp.Instance(abs(spots[:, None] - spots), [[np.inf] * len(offers[0]), *offers], **options)


def tour_of(result):
    (route,) = result.solution.routes
    return [result.instance.position[stop] for stop in route.stops[1:-1]]


def markets_of(instance):
    return range(1, len(instance.nodes))


def length(instance, tour):
    return sum(int(instance.travel[a, b]) for a, b in pairwise([0, *tour, 0]))


def bill(instance, tour, products=None, huge=HUGE):
    total = 0
    for product in range(len(instance.products)) if products is None else products:
        wanted = int(instance.demand[product])
        for market in sorted(tour, key=lambda market: instance.prices[market, product]):
            if units := min(wanted, int(instance.stock[market, product])):
                total, wanted = total + units * int(instance.prices[market, product]), wanted - units
        total += wanted * huge
    return total


def cost(instance, tour, products=None, weight=1):
    return length(instance, tour) + weight * bill(instance, tour, products)


def missing(instance, tour, product):
    return max(instance.demand[product] - sum(instance.stock[market, product] for market in tour), 0)


def inserted(instance, tour, market):
    tours = ([*tour[:at], market, *tour[at:]] for at in range(len(tour) + 1))
    return min(tours, key=lambda longer: length(instance, longer))


def grow(instance, tour, weight=1):
    while True:
        longer = [inserted(instance, tour, market) for market in markets_of(instance) if market not in tour]
        best = min([tour, *longer], key=lambda option: cost(instance, option, weight=weight))
        if best is tour:
            return tour
        tour = best


def shrink(instance, tour, products=None):
    while True:
        shorter = [[stop for stop in tour if stop != market] for market in sorted(tour)]
        best = min([tour, *shorter], key=lambda option: cost(instance, option, products))
        if best is tour:
            return tour
        tour = best


def gsh(instance, weight=1):
    def rank(market):
        prices = instance.prices[market]
        return -sum(prices == instance.prices.min(axis=0)), sum(min(price, HUGE) for price in prices)

    return grow(instance, [min(markets_of(instance), key=rank)], weight)


def trh(instance):
    chosen, tour = set(), []
    for product in range(len(instance.products)):
        sellers = sorted(markets_of(instance), key=lambda market: instance.prices[market, product])
        chosen.update(seller for n, seller in enumerate(sellers) if missing(instance, sellers[:n], product))
    for market in sorted(chosen):
        tour = inserted(instance, tour, market)
    return shrink(instance, tour)


def cah(instance, order=None, exchange=False):
    tour, handled = [], []
    for product in range(len(instance.products)) if order is None else order:
        handled = [*handled, product] if exchange or instance.has_limited_stock else [product]
        while sellers := [m for m in markets_of(instance) if instance.stock[m, product] and m not in tour]:
            short, rises = missing(instance, tour, product), {}
            for seller in sellers:
                rise = length(instance, inserted(instance, tour, seller)) - length(instance, tour)
                rise += bill(instance, [*tour, seller], handled, 0) - bill(instance, tour, handled, 0)
                rises[seller] = rise / min(instance.stock[seller, product], short or 1)
            best = min(rises, key=rises.get)
            if not short and rises[best] >= 0:
                break
            tour = inserted(instance, tour, best)
            if exchange:
                tour = shrink(instance, tour, handled)
    return tour


def cah_with_exchange(instance, order=None):
    return cah(instance, order, exchange=True)


def mah(instance):
    tour = []
    while short := [product for product in range(len(instance.products)) if missing(instance, tour, product)]:
        offers = [
            min((instance.prices[m, k], m) for m in markets_of(instance) if m not in tour) for k in short
        ]
        tour = inserted(instance, tour, max(offers, key=lambda offer: offer[0])[1])
    return tour
