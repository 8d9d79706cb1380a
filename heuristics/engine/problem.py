"""An instance laid out for the kernels. Nothing here changes during a search, so threads share it."""

import math
from typing import Any

import numpy as np

from heuristics.engine import network
from heuristics.engine.network import Network, Vehicles, blocks
from mtpp._numba.bundle import Bundle, Indices, Reals, RealTable, SingleTable, Switch, Wholes, WholeTable
from mtpp.plan.checker import rounding_slack
from mtpp.plan.reach import reachable_markets
from mtpp.problem.instance import Instance

# With any of these, a route's cost and validity do not follow from a table of legs and one load.
_NEED_SUMMARIES = frozenset({"time", "distance-limit", "depots", "vehicle-types", "open-routes"})
_FEW_ROUTES, _FEW_CALLS = 3, 80


class Problem(Bundle):
    """Travel, fleet and offers.

    The distinct prices of a product are its *levels*, in rising order. A last level with endless stock,
    at the highest price, stands for the units that are short.
    """

    nodes: int
    products: int
    vehicles: int
    fewest_routes: int
    capacity: int  # the largest
    fixed_cost: float  # the least
    budgeted: bool
    budget: float
    symmetric: bool
    has_summaries: Switch  # routes are judged by the summaries of their prefixes and suffixes
    has_missing_roads: bool
    has_charges: bool
    has_types: bool
    has_many_routes: bool  # so that most are far from any one market
    limited_stock: bool
    shared_markets: bool
    fixed_loads: bool  # capacity binds, and each market's load is known beforehand, as in the CVRP
    needs_flow: bool  # capacity binds, and the purchases depend on who calls where
    free_transfers: bool  # stops can change vehicle at no cost but travel
    order_by_travel: bool  # of two orders of a route's stops, `travel` says which is better
    all_forced: bool  # every plan visits every market
    big_cost: float  # dearer than any plan: the cost of a missing road or a missing route
    price_range: float
    fleet: Vehicles
    network: Network
    travel: RealTable  # see `network.leg_costs`
    arrival: RealTable  # travel, transposed
    neighbours: int
    near: WholeTable  # each node's nearest markets
    visit_limit: Wholes
    demand: Wholes
    forced_units: Wholes  # what every plan buys at this market
    forced: Wholes  # whether every plan calls at this market
    required_count: int
    required: Wholes  # the markets that every plan calls at though it need not buy there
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
    supply = (
        instance.supply if usable.sum() == len(instance.markets) else instance.supply * usable[:, np.newaxis]
    )
    offers = _offers(instance, supply)
    levels, first = offers["level_price"], offers["first_level"]
    spread = levels[first[1:] - 1] - levels[first[:-1]]

    visit_limit, binds = instance.visit_limits * usable, instance.capacity_binds
    most_calls, shared = int(visit_limit.sum()), visit_limit.max() > 1
    big_cost = network.big_cost(
        instance, most_calls + min(fleet.vehicles, most_calls), spread @ instance.demand
    )
    travel = network.leg_costs(instance, big_cost)
    vehicles = network.vehicles(instance, network.useful_counts(instance, travel, most_calls))
    near = network.nearest(travel, usable)

    forced_units, symmetric = offers["forced_units"], instance.is_symmetric and fleet.destination != "open"
    forced = (forced_units > 0) | instance.must_visit
    required = np.flatnonzero(instance.must_visit & (forced_units == 0))
    fixed_loads = binds and not shared and forced_units.sum() == wanted
    returns_bind = binds and instance.total_returns > 0
    has_summaries = returns_bind or bool(instance.features & _NEED_SUMMARIES)
    fewest_routes = network.fewest_routes(instance)
    return Problem(
        nodes=len(usable),
        products=len(spread),
        vehicles=len(vehicles.kind),
        fewest_routes=fewest_routes,
        capacity=vehicles.capacity.max(),
        fixed_cost=fleet.fixed_cost,
        budgeted=instance.budget is not None,
        budget=math.inf if instance.budget is None else instance.budget + rounding_slack(instance.budget) / 2,
        symmetric=symmetric,
        has_summaries=has_summaries,
        has_missing_roads=instance.has_missing_roads,
        has_charges="charges" in instance.features,
        has_types="vehicle-types" in instance.features,
        has_many_routes=binds and not shared and fewest_routes > _FEW_ROUTES and forced.sum() > _FEW_CALLS,
        limited_stock=instance.has_limited_stock,
        shared_markets=shared,
        fixed_loads=fixed_loads,
        needs_flow=binds and not fixed_loads,
        free_transfers=not (binds or shared or has_summaries),
        order_by_travel=not (
            returns_bind
            or instance.features & {"time", "depots", "open-routes"}
            or (has_summaries and not fleet.rate)
        ),
        all_forced=forced[usable].all(),
        big_cost=big_cost,
        price_range=spread.max(),
        fleet=vehicles,
        network=network.network(instance, big_cost, needed=has_summaries),
        travel=travel,
        arrival=travel if symmetric else travel.T,
        neighbours=near.shape[1],
        near=near,
        visit_limit=visit_limit,
        demand=instance.demand,
        forced=forced,
        required_count=len(required),
        required=required,
        prices=instance.prices,
        supply=supply,
        **offers,
    )


def _offers(instance: Instance, supply: np.ndarray) -> dict[str, Any]:
    """Return the offers twice: as a list for each market, and as a dense row for each product."""
    sold, in_all = supply > 0, supply.sum(axis=0)
    level, markup = np.empty(sold.T.shape, dtype=np.int32), np.empty(sold.T.shape, dtype=np.float32)
    counts, prices, numbered, forced = [], [], 0, np.zeros(len(sold), dtype=np.int64)
    for block in blocks(len(level), len(sold)):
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
        "forced_units": forced,
    }


def _levels(asked: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's level, the levels in each row, and their prices.

    A depot's infinite price gives each row its last level.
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
