"""Dynamic programming for one vehicle: over the sets of products bought, or of markets visited."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from heuristics.small_exact.common import ADVICE, ONE_VEHICLE, TIME_LIMIT
from mtpp.errors import UnsupportedError
from mtpp.plan.feasibility import least_purchase_cost
from mtpp.plan.routes import Routes
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.registry import method
from mtpp.solving.run import Run

_MOST_STATES = 25_000_000  # 200 MB
_MOST_MARKETS = 500  # checking the triangle inequality takes cubic time
_CELLS_AT_ONCE = 200_000

Recursion = Literal["auto", "products", "markets"]


@method(
    "dp",
    title="Dynamic programming",
    source="Buzacott and Dutta (1971), Naval Research Logistics Quarterly 18, 75-82",
    fidelity="after Buzacott and Dutta",
    choices=[
        "a state is the set of products bought (jobs done) and the present market (set-up)",
        "with limited stocks, costs that break the triangle inequality or fewer markets than products, "
        "a state is the set of markets visited and the last of them",
    ],
    exact=True,
    supports=ONE_VEHICLE,
    time_limit=TIME_LIMIT,
)
def dynamic_programming(instance: Instance, run: Run, *, over: Recursion = "auto") -> Routes | None:
    """Fill a table of the least cost of each state, and read the tour off it backwards.

    Parameters
    ----------
    over
        What the sets in a state hold. ``auto`` takes the smaller table of those that are exact here.
    """
    run.details["over"] = over = _choose(instance, over)
    try:
        tour = over_products(instance, run) if over == "products" else over_markets(instance, run)
    except TimeoutError:
        return None
    run.prove()
    return None if tour is None else Routes([tour])


def over_products(instance: Instance, run: Run) -> list[int] | None:
    """least[S, j] = min over k in S and i of least[S - k, i] + the bill for k at i + travel from i to j."""
    wanted, travel = instance.demand > 0, instance.travel[1:, 1:]
    bills = (instance.prices[1:, wanted] * instance.demand[wanted]).T

    def after_buying(sets: Ints) -> Floats:
        # Flipping a product that is not in the set leads to a larger set, whose row is still inf.
        return np.min([least[sets ^ 1 << product] + bill for product, bill in enumerate(bills)], axis=0)

    least = np.full((1 << len(bills), len(travel)), np.inf)
    least[0] = instance.travel[DEPOT, 1:]
    for sets in _sets_by_size(len(bills), len(travel), run):
        least[sets] = _move_on(after_buying(sets), travel)
    bought, closed = len(least) - 1, least[-1] + instance.travel[1:, DEPOT]
    if closed.min() == np.inf:
        return None
    walk = [int(closed.argmin())]
    while bought:
        products = _members(bought)
        ways = least[bought ^ 1 << products] + bills[products] + travel[:, walk[-1]]
        last, market = divmod(int(ways.argmin()), len(travel))
        bought ^= 1 << int(products[last])
        walk.append(market)
    # Under the triangle inequality, skipping a second call at a market costs nothing.
    return [market + 1 for market in dict.fromkeys(reversed(walk))]


def over_markets(instance: Instance, run: Run) -> list[int] | None:
    """least[S, j] = min over i of least[S - j, i] + travel from i to j. Each set's purchases come last."""
    travel, size = instance.travel[1:, 1:], len(instance.markets)
    least, closed = np.full((1 << size, size), np.inf), np.full(1 << size, np.inf)
    least[1 << np.arange(size), np.arange(size)] = instance.travel[DEPOT, 1:]
    for sets in _sets_by_size(size, size, run):
        paths = least[sets]
        closed[sets] = (paths + instance.travel[1:, DEPOT]).min(axis=1)
        row, market = (sets[:, np.newaxis] >> np.arange(size) & 1 == 0).nonzero()
        least[sets[row] | 1 << market, market] = _move_on(paths, travel)[row, market]
    if not (visited := _cheapest_set(instance, run, closed)):
        return None
    tour = [DEPOT]
    while visited:
        last = int((least[visited] + instance.travel[1:, tour[-1]]).argmin())
        visited ^= 1 << last
        tour.append(last + 1)
    return tour[:0:-1]


def _cheapest_set(instance: Instance, run: Run, tours: Floats) -> int:
    """Price the sets of markets by rising tour length, until the tour alone rules out the rest."""
    prices, floor = instance.prices[1:], least_purchase_cost(instance)
    ranked, products = prices.argsort(axis=0), np.arange(prices.shape[1])
    best, best_cost = 0, np.inf
    for sets in _batches(tours.argsort(), len(products), run):
        if tours[sets[0]] + floor >= best_cost:
            break
        costs, missing = tours[sets], np.tile(instance.demand, (len(sets), 1))
        for sellers in ranked:
            supply = instance.supply[1 + sellers, products]
            units = np.minimum(missing, supply) * (sets[:, np.newaxis] >> sellers & 1)
            costs += units @ np.where(supply, prices[sellers, products], 0)
            missing -= units
        costs[missing.any(axis=1)] = np.inf
        if costs.min() < best_cost:
            best, best_cost = int(sets[costs.argmin()]), costs.min()
    return best


def _move_on(costs: Floats, travel: Floats) -> Floats:
    """From the cost of standing at each market (columns), return that of standing at each after one drive."""
    moved = np.full(costs.shape, np.inf)
    for market, roads in enumerate(travel):
        np.minimum(moved, costs[:, market, np.newaxis] + roads, out=moved)
    return moved


def _members(bits: int) -> Ints:
    return np.array([member for member in range(bits.bit_length()) if bits >> member & 1])


def _sets_by_size(members: int, width: int, run: Run) -> Iterator[Ints]:
    """Yield all sets but the empty one as bit masks, in batches of one size, the smallest first."""
    sizes = np.zeros(1, dtype=np.int8)
    for _ in range(members):
        sizes = np.concatenate([sizes, sizes + 1])
    for size in range(1, members + 1):
        yield from _batches((sizes == size).nonzero()[0], width, run)


def _batches(sets: Ints, width: int, run: Run) -> Iterator[Ints]:
    rows = max(_CELLS_AT_ONCE // width, 1)
    for first in range(0, len(sets), rows):
        if run.should_stop():
            raise TimeoutError
        yield sets[first : first + rows]


def _choose(instance: Instance, over: Recursion) -> Recursion:
    """Return the recursion to use, or refuse with what stands in the way of each."""
    markets = len(instance.markets)
    members: dict[Recursion, int] = {"products": int(np.count_nonzero(instance.demand)), "markets": markets}
    obstacles = []
    for recursion in sorted(members, key=members.__getitem__) if over == "auto" else [over]:
        if markets << members[recursion] > _MOST_STATES:
            obstacle = f"2^{members[recursion]} x {markets} states do not fit in memory"
        elif recursion == "markets" or not (obstacle := _against_products(instance)):
            return recursion
        obstacles.append(f"over {recursion}, {obstacle}")
    raise UnsupportedError(f"dp cannot solve this instance: {'; '.join(obstacles)}. {ADVICE}")


def _against_products(instance: Instance) -> str:
    travel = instance.travel
    if instance.has_limited_stock:
        return "stocks must not be limited"
    if len(instance.markets) > _MOST_MARKETS:
        return f"it takes up to {_MOST_MARKETS} markets"
    for market in range(1, len(travel)):
        if ((travel[:, [market]] + travel[market]) * (1 + 1e-14) < travel).any():
            return (
                f"travel must obey the triangle inequality, and going by {instance.nodes[market]!r} is a "
                "shortcut (shortest_paths=True makes such an instance)"
            )
    return ""
