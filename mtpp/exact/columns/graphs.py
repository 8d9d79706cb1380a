"""The graphs in which routes are priced: one for each kind of route, and the neighbours of each market."""

from typing import Any, NamedTuple

import numpy as np

from mtpp.exact.columns.kernels.cuts import BITS, REMAINDERS
from mtpp.exact.columns.kernels.labels import DISTANCE, DURATION, HANDLED, STOPS, TIME, Memory
from mtpp.exact.columns.routes import RouteList
from mtpp.formulation import RouteKind, RouteMaster
from mtpp.problem.clock import TOLERANCE
from mtpp.problem.validation import Floats
from mtpp.solvers.model import Flags

# A little more than the checker allows, since it adds up in another order.
_LENIENCE = 1 + TOLERANCE + 1e-14
_FIRST_NEIGHBOURS = 8
# A limit that allows more calls than so many times the markets does not keep cycles short.
_LONGEST_CYCLES = 4


class RouteGraph(NamedTuple):
    """The fields of the forward and the backward `Graph` that no dual changes, and the arcs that exist."""

    forward: dict[str, Any]
    backward: dict[str, Any]
    arcs: Flags
    travel: Floats
    # Where forward and backward labels first meet, and the least and the most that this can be.
    halfway: tuple[float, float, float]


def with_home(table: Floats, kind: RouteKind) -> Floats:
    """Add a last node that is left like the start and entered like the end. An open route ends for free."""
    grown = np.zeros((len(table) + 1, len(table) + 1))
    grown[:-1, :-1], grown[-1, :-1] = table, table[kind.start]
    if kind.end is not None:
        grown[:-1, -1] = table[:, kind.end]
    return grown


def route_graph(model: RouteMaster, kind: RouteKind, usable: Flags) -> RouteGraph:
    instance, vehicle = model.instance, model.instance.vehicle_types[kind.type]
    travel, nodes = with_home(instance.travel, kind), np.append(usable, True)
    arcs = np.isfinite(travel) & nodes & nodes[:, np.newaxis] & ~np.eye(len(nodes), dtype=bool)
    travel = np.where(arcs, travel, 0.0)
    forward, backward = _times(model, kind, arcs)
    loaded = np.append(model.certain_load, 0.0) * instance.capacity_binds
    unloaded = np.append(instance.places.returns, 0.0) * instance.capacity_binds
    distance = travel * (vehicle.max_distance is not None)
    true_cost = vehicle.rate * travel
    forward |= {"loaded": loaded, "unloaded": unloaded, "distance": distance, "true_cost": true_cost}
    backward |= {"distance": distance.T, "true_cost": true_cost.T}
    # Without returns, both directions can count the load alike.
    backward |= (
        {"loaded": unloaded, "unloaded": loaded}
        if unloaded.any()
        else {"loaded": loaded, "unloaded": unloaded}
    )
    limits = {
        "capacity": float(model.capacities[kind.type]),
        "max_duration": np.inf if vehicle.max_duration is None else vehicle.max_duration * _LENIENCE,
        "max_distance": np.inf if vehicle.max_distance is None else vehicle.max_distance * _LENIENCE,
        "max_stops": float(usable.sum()),
    }
    earliest = forward["opens"][:, np.newaxis] + forward["time"]
    arcs &= earliest <= np.append(forward["closes"][:-1], -backward["opens"][-1])
    order, halfway = _progress(forward | limits, -backward["opens"][-1], arcs, usable)
    return RouteGraph(forward | limits | order, backward | limits | order, arcs, travel, halfway)


def _times(model: RouteMaster, kind: RouteKind, arcs: Flags) -> tuple[dict[str, Any], dict[str, Any]]:
    instance, places, size = model.instance, model.instance.places, len(arcs)
    if not instance.time_binds:
        none = {"time": np.zeros(arcs.shape), "opens": np.zeros(size), "closes": np.zeros(size)}
        return none, dict(none)
    time = np.where(arcs, with_home(instance.times, kind) + np.append(places.service, 0)[:, np.newaxis], 0.0)
    closes = places.closes * _LENIENCE
    home_by = np.inf if kind.end is None else closes[kind.end]
    forward = {
        "time": time,
        "opens": np.append(places.opens, places.opens[kind.start]),
        "closes": np.append(closes, closes[kind.start]),
    }
    backward = {
        "time": time.T,
        "opens": -np.append(closes, home_by),
        "closes": -np.append(places.opens, -np.inf),
    }
    return forward, backward


def _progress(
    graph: dict[str, Any], home_by: float, arcs: Flags, usable: Flags
) -> tuple[dict[str, Any], tuple[float, float, float]]:
    """Order labels by the resource that allows the fewest calls. Count calls if cycles could be long."""
    markets = np.flatnonzero(usable)
    inner = arcs[np.ix_(markets, markets)]

    def least_steps(table: Floats) -> Floats:
        return np.where(inner, table[np.ix_(markets, markets)], np.inf).min(axis=1, initial=np.inf)

    first, last = graph["opens"][-1], min(graph["closes"][markets].max(initial=0), home_by)
    handled = graph["capacity"] * (2 if graph["unloaded"].any() else 1)
    # For each resource: the least that a call at each market uses, and the range of its values.
    resources = {
        HANDLED: ((graph["loaded"] + graph["unloaded"])[markets], 0.0, handled),
        TIME: (least_steps(graph["time"]), first, last),
        DURATION: (least_steps(graph["time"]), 0.0, graph["max_duration"]),
        DISTANCE: (least_steps(graph["distance"]), 0.0, graph["max_distance"]),
    }
    calls, cycles_end = {STOPS: len(markets) + 0.5}, False
    for resource, (steps, low, high) in resources.items():
        steps = np.sort(steps[np.isfinite(steps)])
        if len(steps) and steps[-1] > 0 and high < np.inf:
            calls[resource] = (high - low) / steps.mean()
            # A path does not stay at one market, so two calls use at least the two least steps.
            cycles_end |= high - low < _LONGEST_CYCLES * len(markets) * steps[:2].mean()
    if TIME in calls and graph["opens"][markets].max() > first:
        calls[TIME] = min(calls[TIME], len(markets)) / 4  # windows bind long before the day is full
    progress = min(calls, key=calls.__getitem__)
    _, low, high = resources.get(progress, (None, 0.0, graph["max_stops"]))
    order = {"progress": progress, "span": 0.0 if progress == TIME else high}
    return order | {"stop": float(progress == STOPS or not cycles_end)}, ((low + high) / 2, low, high)


class Neighbourhoods:
    """Which calls a path remembers at each market. They start small, and grow where cycles turn up."""

    def __init__(self, travel: Floats, usable: Flags, first: Flags) -> None:
        size = len(usable) + 1
        self.memory = Memory(bit=np.zeros((size, size)), neighbour=np.zeros((size, REMAINDERS)))
        for market in range(size - 1):
            self._add(market, market)
        (candidates,) = np.nonzero(usable & first)
        for market in np.flatnonzero(usable).tolist():
            nearest = np.argsort((travel[market] + travel[:, market])[candidates], kind="stable")
            for other in candidates[nearest[:_FIRST_NEIGHBOURS]]:
                self._add(market, other)

    def forbid_cycles(self, routes: RouteList) -> bool:
        """Remember enough to forbid the shortest cycle of each route, and say whether anything changed."""
        changed = False
        for path in map(routes.path, np.flatnonzero(routes.has_cycle()).tolist()):
            cycles = [
                path[first : path.index(market, first + 1)]
                for first, market in enumerate(path)
                if market in path[first + 1 :]
            ]
            repeated, *between = min(cycles, key=len)
            for market in between:
                changed |= self._add(market, repeated)
        return changed

    def allow(self, routes: RouteList) -> Flags:
        """Mark the routes that never return to a market which they remember."""
        allowed, knows = ~routes.has_cycle(), self.memory.bit != 0
        (doubtful,) = np.nonzero(~allowed)
        allowed[doubtful] = True
        remembered, each = np.zeros((len(doubtful), len(knows)), dtype=bool), np.arange(len(doubtful))
        for stop in routes.paths[doubtful].T:
            allowed[doubtful] &= ~remembered[each, stop]
            remembered[each, stop] = True
            remembered &= knows[stop]
        return allowed

    def _add(self, market: int, other: int) -> bool:
        bits = self.memory.bit[market]
        if bits[other] or (count := int(np.count_nonzero(bits))) == BITS:
            return False
        bits[other] = 1 << count
        self.memory.neighbour[market, (1 << count) % REMAINDERS] = other
        return True
