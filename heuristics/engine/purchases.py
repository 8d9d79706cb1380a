"""The cheapest purchases at the visited markets, vehicle capacity aside, kept up to date by differences."""

import math

import numpy as np

from heuristics.engine.problem import Problem
from mtpp._numba.bundle import Bundle, Reals, Singles, Wholes
from mtpp._numba.kernels import inner

_ENDLESS = 2**60
# Single-precision sums drift, so they are rebuilt after this many updates.
_UPDATES_BETWEEN_REBUILDS = 50


class Purchases(Bundle):
    """The stock within reach at each price level, and for each product the dearest level that is bought."""

    problem: Problem
    spent: float  # with short units at their product's highest price
    short: int
    counted: Wholes  # whether a market's offers are in `stock`
    stock: Wholes
    top: Wholes
    top_units: Wholes
    below: Wholes  # the dearest level under `top` that has stock
    cost: Reals
    stale: Wholes
    # What `estimate_gains` finds for each market, and the state of each product that `gain` rests on.
    gain: Singles
    cover: Singles
    lacking: float  # the cover that would end the shortage
    updates_left: int
    seen_top: Wholes
    seen_units: Wholes
    seen_below: Wholes


def empty_purchases(problem: Problem) -> Purchases:
    """Return the purchases of a plan that visits nothing."""
    last = problem.first_level[1:] - 1
    stock = np.zeros(len(problem.level_price), dtype=np.int64)
    stock[last] = _ENDLESS
    by_product = ("top_units", "below", "cost", "seen_top", "seen_units", "seen_below")
    return Purchases(
        problem=problem,
        stock=stock,
        top=last,
        stale=np.ones(problem.products),
        spent=math.nan,
        **{name: np.zeros(problem.nodes) for name in ("counted", "gain", "cover")},
        **{name: np.zeros(problem.products) for name in by_product},
    )


@inner
def update(purchases: Purchases, visits: Wholes) -> None:
    """Bring the purchases in line with the markets that have visits."""
    problem, counted, differences = purchases.problem, purchases.counted, 0
    for market in range(1, problem.nodes):
        differences |= (visits[market] > 0) ^ counted[market]
    if not (differences or math.isnan(purchases.spent)):
        return
    for market in range(1, problem.nodes):
        change = (visits[market] > 0) - counted[market]
        if change:
            counted[market] += change
            for offer in range(problem.first_offer[market], problem.first_offer[market + 1]):
                product, level = problem.offer_product[offer], problem.offer_level[offer]
                purchases.stock[level] += change * problem.offer_units[offer]
                purchases.stale[product] |= level <= purchases.top[product]
    spent, short = 0.0, 0
    for product in range(problem.products):
        if purchases.stale[product]:
            _buy_again(purchases, product)
        spent += purchases.cost[product]
        short += purchases.top_units[product] * (
            purchases.top[product] + 1 == problem.first_level[product + 1]
        )
    purchases.spent, purchases.short = spent, short


@inner
def _buy_again(purchases: Purchases, product: int) -> None:
    problem, stock = purchases.problem, purchases.stock
    level = below = problem.first_level[product]
    wanted, cost = problem.demand[product], 0.0
    while stock[level] < wanted:
        wanted -= stock[level]
        cost += stock[level] * problem.level_price[level]
        below = level if stock[level] else below
        level += 1
    purchases.cost[product] = cost + wanted * problem.level_price[level]
    purchases.top[product], purchases.top_units[product], purchases.below[product] = level, wanted, below
    purchases.stale[product] = 0


@inner
def gain_with(purchases: Purchases, market: int) -> float:
    """Return by how much the purchases fall when this unvisited market is added."""
    problem, price, gain = purchases.problem, purchases.problem.level_price, 0.0
    for offer in range(problem.first_offer[market], problem.first_offer[market + 1]):
        product, own = problem.offer_product[offer], problem.offer_level[offer]
        level, bought, left = (
            purchases.top[product],
            purchases.top_units[product],
            problem.offer_units[offer] + 0,
        )
        while level > own and left > 0:
            gain += min(left, bought) * (price[level] - price[own])
            left -= bought
            level -= 1
            bought = purchases.stock[level]
    return gain


@inner
def loss_without(purchases: Purchases, market: int, limit: float) -> float:
    """Return by how much the purchases rise without this market: inf past `limit`, or if units run short."""
    problem, price, loss = purchases.problem, purchases.problem.level_price, 0.0
    for offer in range(problem.first_offer[market], problem.first_offer[market + 1]):
        product, own = problem.offer_product[offer], problem.offer_level[offer]
        top = level = purchases.top[product]
        if own > top:
            continue
        last = problem.first_level[product + 1] - 1
        loss += problem.offer_units[offer] * (price[top] - price[own])
        left = problem.offer_units[offer] - (purchases.stock[top] - purchases.top_units[product])
        while left > 0:
            level += 1
            loss += min(left, purchases.stock[level]) * (price[level] - price[top])
            left -= purchases.stock[level]
        if level == last or loss > limit:
            return math.inf
    return loss


@inner
def estimate_gains(purchases: Purchases) -> None:
    """Estimate for all markets at once the `gain` in purchases and the `cover` of short units.

    The gain looks at the two dearest levels bought. It is exact with ample stocks, and never too low.
    """
    problem, changed, open_to_gain = purchases.problem, 0, 0
    for product in range(problem.products):
        changed += _has_moved(purchases, product)
        open_to_gain += purchases.top[product] > problem.first_level[product]
    rebuild = purchases.updates_left == 0 or 2 * changed > open_to_gain
    purchases.updates_left = _UPDATES_BETWEEN_REBUILDS if rebuild else purchases.updates_left - 1
    purchases.lacking = 0.0
    for market in range(problem.nodes):
        purchases.cover[market] = 0.0
        purchases.gain[market] = 0.0 if rebuild else purchases.gain[market]
    for product in range(problem.products):
        if rebuild or _has_moved(purchases, product):
            if not rebuild:
                _tally_gain(purchases, product, -1.0)
            purchases.seen_top[product], purchases.seen_below[product] = (
                purchases.top[product],
                purchases.below[product],
            )
            purchases.seen_units[product] = purchases.top_units[product]
            _tally_gain(purchases, product, 1.0)
        if purchases.top[product] + 1 == problem.first_level[product + 1]:
            _tally_cover(purchases, product)


@inner
def _has_moved(purchases: Purchases, product: int) -> bool:
    return (
        (purchases.top[product] != purchases.seen_top[product])
        | (purchases.top_units[product] != purchases.seen_units[product])
        | (purchases.below[product] != purchases.seen_below[product])
    )


@inner
def _tally_gain(purchases: Purchases, product: int, sign: float) -> None:
    problem = purchases.problem
    lowest = problem.level_price[problem.first_level[product]]
    top = np.float32(problem.level_price[purchases.seen_top[product]] - lowest)
    below = np.float32(problem.level_price[purchases.seen_below[product]] - lowest)
    if top == 0:
        return
    at_top, weight, zero = np.float32(purchases.seen_units[product]), np.float32(sign), np.float32(0)
    markup, units, gain = problem.markup[product], problem.units[product], purchases.gain
    for market in range(problem.nodes):
        first = units[market] if units[market] < at_top else at_top
        saved, saved_below = top - markup[market], below - markup[market]
        saved = first * (saved if saved > zero else zero)
        saved_below = (units[market] - first) * (saved_below if saved_below > zero else zero)
        gain[market] += weight * (saved + saved_below)


@inner
def _tally_cover(purchases: Purchases, product: int) -> None:
    short, share = np.float32(purchases.top_units[product]), np.float32(purchases.problem.unit_share[product])
    units, cover = purchases.problem.units[product], purchases.cover
    purchases.lacking += float(short * share)
    for market in range(purchases.problem.nodes):
        cover[market] += share * (units[market] if units[market] < short else short)
