"""An instance laid out for the kernels. Nothing here changes during a search, so threads share it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mtpp._numba.bundle import Bundle, Indices, Reals, RealTable, SingleTable, Wholes, WholeTable
from mtpp.plan.checker import rounding_slack
from mtpp.plan.reach import reachable_markets
from mtpp.problem.instance import DEPOT, Instance

_NEIGHBOURS = 64
_SPARE_VEHICLES = 4
_CELLS_AT_ONCE = 2**17
# Nodes times roads, past which shortest paths between all pairs take too long.
_LARGEST_PATH_SEARCH = 30_000_000


class Problem(Bundle):
    """Travel, fleet and offers.

    The distinct prices of a product are its *levels*, in rising order. A last level with endless stock,
    at the highest price, stands for the units that are short.
    """

    nodes: int
    products: int
    vehicles: int
    fewest_routes: int
    capacity: int
    fixed_cost: float
    budgeted: bool
    budget: float
    symmetric: bool
    has_missing_roads: bool  # some roads are missing
    limited_stock: bool
    shared_markets: bool
    fixed_loads: bool  # capacity binds, and each market's load is known beforehand, as in the CVRP
    needs_flow: bool  # capacity binds, and the purchases depend on who calls where
    free_transfers: bool  # stops can change vehicle at no cost but travel
    all_forced: bool  # every plan visits every market
    big_cost: float  # dearer than any plan: the cost of a missing road or a missing route
    price_range: float
    travel: RealTable  # with half of the fixed charge on each leg to or from the depot
    arrival: RealTable  # travel, transposed
    neighbours: int
    near: WholeTable  # each node's nearest markets
    visit_limit: Wholes
    demand: Wholes
    forced: Wholes  # units that every plan buys at this market
    prices: RealTable
    supply: WholeTable
    first_offer: Wholes  # of each market
    offer_product: Indices
    offer_level: Indices
    offer_units: Indices
    first_level: Wholes  # of each product
    level_price: Reals
    markup: SingleTable  # product by market: the price above the product's lowest
    units: SingleTable  # product by market
    unit_share: Reals  # one unit as a share of the product's mean offer


def prepare(instance: Instance) -> Problem:
    """Lay out an instance that has no evident reason to be infeasible."""
    fleet, usable, wanted = instance.fleet, reachable_markets(instance), instance.total_demand
    supply = instance.supply * usable[:, np.newaxis] if instance.has_missing_roads else instance.supply
    offers = _offers(instance, supply)
    levels, first = offers["level_price"], offers["first_level"]
    spread = levels[first[1:] - 1] - levels[first[:-1]]

    vehicles = min(fleet.vehicles, int(usable.sum()) * fleet.max_visits)
    capacity = fleet.capacity if fleet.capacity and instance.capacity_binds else max(wanted, 1)
    visits = min(fleet.max_visits, vehicles)
    fixed_loads = instance.capacity_binds and visits == 1 and offers["forced"].sum() == wanted
    most_legs = int(usable.sum()) * visits + vehicles
    travel, big_cost = _travel(instance, most_legs, float(spread @ instance.demand))
    fewest_routes = math.ceil(wanted / capacity) if fleet.allow_idle else vehicles
    if fleet.allow_idle:
        vehicles = max(min(vehicles, wanted), 1)
        if vehicles > fewest_routes + _SPARE_VEHICLES and not instance.has_missing_roads:
            vehicles = min(vehicles, _useful_vehicles(travel, fewest_routes))
    near = _nearest(travel, usable)
    return Problem(
        nodes=len(usable),
        products=len(spread),
        vehicles=vehicles,
        fewest_routes=fewest_routes,
        capacity=capacity,
        fixed_cost=fleet.fixed_cost,
        budgeted=instance.budget is not None,
        budget=math.inf if instance.budget is None else instance.budget + rounding_slack(instance.budget) / 2,
        symmetric=instance.is_symmetric,
        has_missing_roads=instance.has_missing_roads,
        limited_stock=instance.has_limited_stock,
        shared_markets=visits > 1,
        fixed_loads=fixed_loads,
        needs_flow=instance.capacity_binds and not fixed_loads,
        free_transfers=not instance.capacity_binds and visits == 1,
        all_forced=offers["forced"][usable].all(),
        big_cost=big_cost,
        price_range=spread.max(),
        travel=travel,
        arrival=travel if instance.is_symmetric else travel.T,
        neighbours=near.shape[1],
        near=near,
        visit_limit=usable * visits,
        demand=instance.demand,
        prices=instance.prices,
        supply=supply,
        **offers,
    )


def _offers(instance: Instance, supply: np.ndarray) -> dict[str, Any]:
    """Return the offers twice: as a list for each market, and as a dense row for each product."""
    sold, in_all = supply > 0, supply.sum(axis=0)
    level, markup = np.empty(sold.T.shape, dtype=np.int32), np.empty(sold.T.shape, dtype=np.float32)
    counts, prices, numbered, forced = [], [], 0, np.zeros(len(sold), dtype=np.int64)
    for block in _blocks(len(level), len(sold)):
        asked = np.ascontiguousarray(np.where(sold[:, block], instance.prices[:, block], np.inf).T)
        level[block], count, price = _levels(asked)
        lowest = price[count.cumsum() - count, np.newaxis]
        markup[block] = np.where(asked < np.inf, asked - lowest, 0.0)
        level[block] += numbered
        numbered += len(price)
        counts.append(count)
        prices.append(price)
        forced += np.maximum(supply[:, block] - (in_all - instance.demand)[block], 0).sum(axis=1)
    cells, units = np.flatnonzero(sold), supply.astype(np.int32)
    return {
        "first_offer": np.append(0, sold.sum(axis=1).cumsum()),
        "offer_product": np.tile(np.arange(len(level), dtype=np.int32), len(sold)).take(cells),
        "offer_level": level.T.take(cells),
        "offer_units": units.take(cells),
        "first_level": np.append(0, np.concatenate(counts).cumsum()),
        "level_price": np.concatenate(prices),
        "markup": markup,
        "units": units.T,
        "unit_share": sold.sum(axis=0) / np.maximum(in_all, 1),
        "forced": forced,
    }


def _levels(asked: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's level, the levels in each row, and their prices.

    The depot's infinite price gives each row its last level.
    """
    order = (asked.argsort(axis=1) + np.arange(0, asked.size, asked.shape[1])[:, np.newaxis]).ravel()
    rising = asked.take(order)
    is_new = np.append(True, rising[1:] != rising[:-1])
    is_new[:: asked.shape[1]] = True
    level = np.empty(asked.size, dtype=np.int32)
    level[order] = is_new.cumsum(dtype=np.int32) - 1
    count, price = is_new.reshape(asked.shape).sum(axis=1), rising[is_new]
    last = count.cumsum() - 1
    price[last] = np.where(count > 1, price[last - 1], 0.0)
    return level.reshape(asked.shape), count, price


def _blocks(rows: int, width: int) -> Iterator[slice]:
    """Cut a table into blocks of rows, so that no temporary array is as large as the table."""
    step = max(_CELLS_AT_ONCE // width, 1)
    return (slice(begin, begin + step) for begin in range(0, rows, step))


def _travel(instance: Instance, most_legs: int, purchase_range: float) -> tuple[np.ndarray, float]:
    """Return finite travel costs that include the fixed charges, and the big_cost."""
    travel, fleet = instance.travel.copy(), instance.fleet
    travel[DEPOT, 1:] += fleet.fixed_cost / 2
    travel[1:, DEPOT] += fleet.fixed_cost / 2
    longest = travel.max(where=np.isfinite(travel), initial=0) if instance.has_missing_roads else travel.max()
    big_cost = 2.0 * (most_legs * longest + purchase_range) or 1.0
    if instance.has_missing_roads:
        _bridge_gaps(travel, big_cost)
        if instance.is_symmetric:
            travel = np.minimum(travel, travel.T)
    travel[DEPOT, DEPOT] = 0.0 if fleet.allow_idle else big_cost
    return travel, big_cost


def _useful_vehicles(travel: np.ndarray, fewest_routes: int) -> int:
    """Return how many vehicles are worth keeping, since each idle one slows every move.

    Two routes whose loads fit one vehicle can be joined, which leaves under twice the fewest. Only a market
    from which the way through the depot is a real short cut may call for one more.
    """
    short_cuts, margin = 0, 0.05 * np.median(travel[DEPOT, 1:])
    for block in _blocks(len(travel) - 1, len(travel)):
        rows = travel[1:][block]
        short_cuts += int(((rows - travel[DEPOT]).max(axis=1) > rows[:, DEPOT] + margin).sum())
    return 2 * fewest_routes + _SPARE_VEHICLES + short_cuts


def _bridge_gaps(travel: np.ndarray, big_cost: float) -> None:
    """Charge a missing road one big_cost for each stop on the way round it, so each such stop pays off."""
    missing = np.isinf(travel)
    if len(travel) * (missing.size - missing.sum()) > _LARGEST_PATH_SEARCH:
        travel[missing] = big_cost
        return
    from scipy.sparse.csgraph import dijkstra

    way_round = dijkstra(np.where(missing, 0.0, travel / big_cost + 1.0))[missing] - 1.0
    travel[missing] = big_cost * way_round.clip(1.0, len(travel))


def _nearest(travel: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """List the usable markets nearest to each node. A market comes first in its own list."""
    markets, nodes = np.flatnonzero(usable), np.arange(len(travel))
    width = min(_NEIGHBOURS, len(markets))
    near = np.empty((len(travel), width), dtype=np.int64)
    for block in _blocks(len(travel), len(markets)):
        away = travel[block].take(markets, axis=1)
        away[nodes[block, np.newaxis] == markets] = -1.0
        chosen = away.argpartition(width - 1, axis=1)[:, :width]
        order = np.take_along_axis(away, chosen, axis=1).argsort(axis=1)
        near[block] = markets[np.take_along_axis(chosen, order, axis=1)]
    return near
