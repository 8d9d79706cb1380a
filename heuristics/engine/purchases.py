"""The cheapest purchases at the visited markets, vehicle capacity aside, kept up to date by differences."""

import math

import numpy as np

from heuristics.engine.problem import Problem
from mtpp._numba.bundle import Bundle, Reals, Singles, Wholes
from mtpp._numba.kernels import inner

_ENDLESS = 2**60
# Single-precision sums drift, so they are rebuilt after this many updates.
_UPDATES_BETWEEN_REBUILDS = 50


class Ledger(Bundle):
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
    # What `survey` finds for each market, and the state of each product that `gain` rests on.
    gain: Singles
    cover: Singles
    lacking: float  # the cover that would end the shortage
    updates_left: int
    seen_top: Wholes
    seen_units: Wholes
    seen_below: Wholes


def empty_ledger(problem: Problem) -> Ledger:
    """Return the ledger of a plan that visits nothing."""
    last = problem.first_level[1:] - 1
    stock = np.zeros(len(problem.level_price), dtype=np.int64)
    stock[last] = _ENDLESS
    by_product = ("top_units", "below", "cost", "seen_top", "seen_units", "seen_below")
    return Ledger(
        problem=problem,
        stock=stock,
        top=last,
        stale=np.ones(problem.products),
        spent=math.nan,
        **{name: np.zeros(problem.nodes) for name in ("counted", "gain", "cover")},
        **{name: np.zeros(problem.products) for name in by_product},
    )


@inner
def update(ledger: Ledger, visits: Wholes) -> None:
    """Bring the ledger in line with the markets that have visits."""
    problem, changed = ledger.problem, math.isnan(ledger.spent)
    for market in range(1, problem.nodes):
        change = (visits[market] > 0) - ledger.counted[market]
        if change:
            changed = True
            ledger.counted[market] += change
            for offer in range(problem.first_offer[market], problem.first_offer[market + 1]):
                product, level = problem.offer_product[offer], problem.offer_level[offer]
                ledger.stock[level] += change * problem.offer_units[offer]
                ledger.stale[product] |= level <= ledger.top[product]
    if not changed:
        return
    spent, short = 0.0, 0
    for product in range(problem.products):
        if ledger.stale[product]:
            _buy_again(ledger, product)
        spent += ledger.cost[product]
        short += ledger.top_units[product] * (ledger.top[product] + 1 == problem.first_level[product + 1])
    ledger.spent, ledger.short = spent, short


@inner
def _buy_again(ledger: Ledger, product: int) -> None:
    problem, stock = ledger.problem, ledger.stock
    level = below = problem.first_level[product]
    wanted, cost = problem.demand[product], 0.0
    while stock[level] < wanted:
        wanted -= stock[level]
        cost += stock[level] * problem.level_price[level]
        below = level if stock[level] else below
        level += 1
    ledger.cost[product] = cost + wanted * problem.level_price[level]
    ledger.top[product], ledger.top_units[product], ledger.below[product] = level, wanted, below
    ledger.stale[product] = 0


@inner
def gain_with(ledger: Ledger, market: int) -> float:
    """Return by how much the purchases fall when this unvisited market is added."""
    problem, price, gain = ledger.problem, ledger.problem.level_price, 0.0
    for offer in range(problem.first_offer[market], problem.first_offer[market + 1]):
        product, own = problem.offer_product[offer], problem.offer_level[offer]
        level, bought, left = ledger.top[product], ledger.top_units[product], problem.offer_units[offer] + 0
        while level > own and left > 0:
            gain += min(left, bought) * (price[level] - price[own])
            left -= bought
            level -= 1
            bought = ledger.stock[level]
    return gain


@inner
def loss_without(ledger: Ledger, market: int, limit: float) -> float:
    """Return by how much the purchases rise without this market: inf past `limit`, or if units run short."""
    problem, price, loss = ledger.problem, ledger.problem.level_price, 0.0
    for offer in range(problem.first_offer[market], problem.first_offer[market + 1]):
        product, own = problem.offer_product[offer], problem.offer_level[offer]
        top = level = ledger.top[product]
        if own > top:
            continue
        last = problem.first_level[product + 1] - 1
        loss += problem.offer_units[offer] * (price[top] - price[own])
        left = problem.offer_units[offer] - (ledger.stock[top] - ledger.top_units[product])
        while left > 0:
            level += 1
            loss += min(left, ledger.stock[level]) * (price[level] - price[top])
            left -= ledger.stock[level]
        if level == last or loss > limit:
            return math.inf
    return loss


@inner
def survey(ledger: Ledger) -> None:
    """Estimate for all markets at once the `gain` in purchases and the `cover` of short units.

    The gain looks at the two dearest levels bought. It is exact with ample stocks, and never too low.
    """
    problem, changed, open_to_gain = ledger.problem, 0, 0
    for product in range(problem.products):
        changed += _has_moved(ledger, product)
        open_to_gain += ledger.top[product] > problem.first_level[product]
    rebuild = ledger.updates_left == 0 or 2 * changed > open_to_gain
    ledger.updates_left = _UPDATES_BETWEEN_REBUILDS if rebuild else ledger.updates_left - 1
    ledger.lacking = 0.0
    for market in range(problem.nodes):
        ledger.cover[market] = 0.0
        ledger.gain[market] = 0.0 if rebuild else ledger.gain[market]
    for product in range(problem.products):
        if rebuild or _has_moved(ledger, product):
            if not rebuild:
                _tally_gain(ledger, product, -1.0)
            ledger.seen_top[product], ledger.seen_below[product] = ledger.top[product], ledger.below[product]
            ledger.seen_units[product] = ledger.top_units[product]
            _tally_gain(ledger, product, 1.0)
        if ledger.top[product] + 1 == problem.first_level[product + 1]:
            _tally_cover(ledger, product)


@inner
def _has_moved(ledger: Ledger, product: int) -> bool:
    return (
        (ledger.top[product] != ledger.seen_top[product])
        | (ledger.top_units[product] != ledger.seen_units[product])
        | (ledger.below[product] != ledger.seen_below[product])
    )


@inner
def _tally_gain(ledger: Ledger, product: int, sign: float) -> None:
    problem = ledger.problem
    lowest = problem.level_price[problem.first_level[product]]
    top = np.float32(problem.level_price[ledger.seen_top[product]] - lowest)
    below = np.float32(problem.level_price[ledger.seen_below[product]] - lowest)
    if top == 0:
        return
    at_top, weight, zero = np.float32(ledger.seen_units[product]), np.float32(sign), np.float32(0)
    markup, units, gain = problem.markup[product], problem.units[product], ledger.gain
    for market in range(problem.nodes):
        first = units[market] if units[market] < at_top else at_top
        saved, saved_below = top - markup[market], below - markup[market]
        saved = first * (saved if saved > zero else zero)
        saved_below = (units[market] - first) * (saved_below if saved_below > zero else zero)
        gain[market] += weight * (saved + saved_below)


@inner
def _tally_cover(ledger: Ledger, product: int) -> None:
    short, share = np.float32(ledger.top_units[product]), np.float32(ledger.problem.unit_share[product])
    units, cover = ledger.problem.units[product], ledger.cover
    ledger.lacking += float(short * share)
    for market in range(ledger.problem.nodes):
        cover[market] += share * (units[market] if units[market] < short else short)
