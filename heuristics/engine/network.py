"""Travel and vehicles laid out for the kernels."""

import math
from collections.abc import Iterator

import numpy as np

from mtpp._numba.bundle import Bundle, Reals, RealTable, Wholes
from mtpp.problem.clock import TOLERANCE
from mtpp.problem.instance import Instance
from mtpp.problem.places import NO_MARKET

_NEIGHBOURS = 64
_SPARE_VEHICLES = 4
_CELLS_AT_ONCE = 2**17
# Nodes times roads, past which shortest paths between all pairs take too long.
_LARGEST_PATH_SEARCH = 30_000_000


class Vehicles(Bundle):
    """One entry for each route. Vehicles of one type stand together."""

    kind: Wholes
    depot: Wholes
    home: Wholes  # where its route ends, unless it may end at any depot
    capacity: Wholes
    fixed_cost: Reals
    rate: Reals
    max_duration: Reals
    max_distance: Reals


class Network(Bundle):
    """What route summaries are made of. A last node, at no distance from any, is where open routes end."""

    distance: RealTable  # a missing road has a multiple of the big cost
    distance_to: RealTable  # the same, transposed
    time: RealTable
    opens: Reals
    closes: Reals
    service: Reals
    charge: Reals
    returns: Wholes
    ends: int  # how many depots a route can choose to end at; 0 where it has no choice
    depots: Wholes


def blocks(rows: int, width: int) -> Iterator[slice]:
    """Cut a table into blocks of rows, so that no temporary array is as large as the table."""
    step = max(_CELLS_AT_ONCE // width, 1)
    return (slice(begin, begin + step) for begin in range(0, rows, step))


def big_cost(instance: Instance, most_legs: int, purchase_range: float) -> float:
    """Return a number above the cost of any plan's choices, and above any route's distance."""
    travel, types = instance.travel, instance.vehicle_types
    longest = travel.max(where=np.isfinite(travel), initial=0) if instance.has_missing_roads else travel.max()
    leg = max(1.0, *(kind.rate for kind in types)) * longest + instance.places.charge.max()
    return (
        float(2.0 * (most_legs * (leg + max(kind.fixed_cost for kind in types) / 2) + purchase_range)) or 1.0
    )


def leg_costs(instance: Instance, big: float) -> np.ndarray:
    """Return the cost of each leg, with half of the charge or fixed cost of both its ends.

    The row and column NO_MARKET hold the legs from and to the nearest depot. That is exact for one vehicle
    type. With several it is an estimate that is never too high, unless a type has the rate 0.
    """
    fleet, depots, travel = instance.fleet, instance.depot_positions, instance.travel.copy()
    if len(depots) > 1:
        travel[NO_MARKET], travel[:, NO_MARKET] = travel[depots].min(axis=0), travel[:, depots].min(axis=1)
    if fleet.destination == "open":
        travel[:, NO_MARKET] = 0.0
    if fleet.rate != 1:
        rates = [kind.rate for kind in instance.vehicle_types if kind.rate]
        np.multiply(travel, min(rates, default=0.0), out=travel, where=np.isfinite(travel))
    halves = instance.places.charge / 2
    halves[NO_MARKET] = fleet.fixed_cost / 2
    for node in halves.nonzero()[0]:
        travel[node] += halves[node]
        travel[:, node] += halves[node]
    if instance.has_missing_roads:
        travel = _with_missing_roads_priced(travel, big)
    travel[NO_MARKET, NO_MARKET] = 0.0 if fleet.allow_idle else big
    return travel


def network(instance: Instance, big: float, *, needed: bool) -> Network:
    """Return the network; its tables take no room unless they are `needed`."""
    places, distance, time = instance.places, np.zeros((1, 1)), np.zeros((1, 1))
    if needed:
        distance = np.pad(_with_missing_roads_priced(instance.travel.copy(), big), (0, 1))
        same = not (instance.has_own_times or instance.has_missing_roads)
        time = distance if same else np.pad(np.nan_to_num(instance.times, posinf=0.0), (0, 1))
    # A later closing would shorten a route's duration, so under a limit on that it is widened by far less.
    limited = any(kind.max_duration is not None for kind in instance.vehicle_types)
    has_choice = instance.fleet.destination == "any" and len(instance.depots) > 1
    return Network(
        distance=distance,
        distance_to=distance if instance.is_symmetric else distance.T,
        time=time,
        opens=np.append(places.opens, 0.0),
        closes=np.append(places.closes * (1 + TOLERANCE * (1e-4 if limited else 0.9)), math.inf),
        service=np.append(places.service, 0.0),
        charge=places.charge,
        returns=places.returns,
        ends=len(instance.depots) * has_choice,
        depots=instance.depot_positions,
    )


def vehicles(instance: Instance, counts: list[int]) -> Vehicles:
    """Lay out so many vehicles of each type."""
    kinds, units = (
        np.repeat(np.arange(len(counts)), counts),
        max(instance.total_demand + instance.total_returns, 1),
    )
    types, depots = [instance.vehicle_types[kind] for kind in kinds], np.take(instance.type_depots, kinds)
    return Vehicles(
        kind=kinds,
        depot=depots,
        home=np.full(len(kinds), len(instance.nodes)) if instance.fleet.destination == "open" else depots,
        capacity=[min(kind.capacity or units, units) for kind in types],
        fixed_cost=[kind.fixed_cost for kind in types],
        rate=[kind.rate for kind in types],
        max_duration=[_widened(kind.max_duration) for kind in types],
        max_distance=[_widened(kind.max_distance) for kind in types],
    )


def fewest_routes(instance: Instance) -> int:
    """Return how many vehicles must go out, by the fleet's rules and by the largest capacities."""
    left, routes = max(instance.total_demand, instance.total_returns, int(instance.must_visit.any())), 0
    for kind in sorted(instance.vehicle_types, key=lambda kind: -(kind.capacity or math.inf)):
        if left > 0:
            used = min(kind.count, math.ceil(left / (kind.capacity or left)))
            left, routes = left - used * (kind.capacity or left), routes + used
    return max(routes, instance.fleet.fewest_out)


def useful_counts(instance: Instance, travel: np.ndarray, most_calls: int) -> list[int]:
    """Return how many vehicles of each type are worth keeping, since each idle one slows every move."""
    fleet, units = instance.fleet, instance.total_demand + instance.total_returns
    if not fleet.allow_idle:
        return [kind.count for kind in instance.vehicle_types]
    # A route with nothing to do is of use only to make up the number, or to balance the depots.
    most = most_calls if fleet.destination == "any" else instance.total_demand + instance.must_visit.sum()
    can_join = not (instance.has_missing_roads or instance.features & {"time", "distance-limit"})
    counts = []
    for kind in instance.vehicle_types:
        count, fewest = min(kind.count, most_calls, most), math.ceil(units / (kind.capacity or math.inf)) or 1
        # Two routes whose loads fit one vehicle can be joined, which leaves under twice the fewest.
        if can_join and count > fewest + _SPARE_VEHICLES:
            count = min(count, 2 * fewest + _SPARE_VEHICLES + _short_cuts(travel))
        counts.append(max(int(count), min(kind.count, fleet.min_vehicles)))
    return counts


def nearest(travel: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """List the usable markets nearest to each node. A market comes first in its own list."""
    markets, nodes = np.flatnonzero(usable), np.arange(len(travel))
    width = min(_NEIGHBOURS, len(markets))
    near = np.empty((len(travel), width), dtype=np.int64)
    for block in blocks(len(travel), len(markets)):
        away = travel[block].take(markets, axis=1)
        away[nodes[block, np.newaxis] == markets] = -1.0
        chosen = away.argpartition(width - 1, axis=1)[:, :width]
        order = np.take_along_axis(away, chosen, axis=1).argsort(axis=1)
        near[block] = markets[np.take_along_axis(chosen, order, axis=1)]
    return near


def _widened(limit: float | None) -> float:
    return math.inf if limit is None else limit * (1 + 0.9 * TOLERANCE)


def _short_cuts(travel: np.ndarray) -> int:
    """Count the nodes from which the way through a depot is a short cut. Each may call for one more route."""
    outward = np.where(np.arange(len(travel)) == NO_MARKET, np.inf, travel[NO_MARKET])
    count, margin = 0, 0.05 * np.median(outward[np.isfinite(outward)])
    for block in blocks(len(travel), len(travel)):
        rows = travel[block]
        count += int(((rows - outward).max(axis=1) > rows[:, NO_MARKET] + margin).sum())
    return count


def _with_missing_roads_priced(travel: np.ndarray, big: float) -> np.ndarray:
    """Charge a missing road the big cost for each stop on the way round it, so each such stop pays off."""
    missing = np.isinf(travel)
    if not missing.any() or len(travel) * (missing.size - missing.sum()) > _LARGEST_PATH_SEARCH:
        travel[missing] = big
        return travel
    from scipy.sparse.csgraph import dijkstra

    symmetric = np.array_equal(travel, travel.T)
    way_round = dijkstra(np.where(missing, 0.0, travel / big + 1.0))[missing] - 1.0
    travel[missing] = big * way_round.clip(1.0, len(travel))
    return np.minimum(travel, travel.T) if symmetric else travel
