"""What the greedy policies share: the markets to choose from, and a way to finish the route from each.

Each vehicle always has a trip that it can finish, with its required calls and its way home. The markets ahead
on it are kept for that vehicle.
"""

from collections.abc import Iterator

import numpy as np

from mtpp.dynamic.planning.plans import Plan, ahead, assign, can_drive, continued, follow, trip_home
from mtpp.dynamic.planning.searching import duties
from mtpp.dynamic.view import Decision, View, within_room
from mtpp.plan.routes import Trip
from mtpp.plan.schedule import best_schedule
from mtpp.problem.clock import exceeds
from mtpp.problem.validation import Floats, Ints


def open_markets(view: View) -> Ints:
    """Return the markets that the vehicle may still call at, and that close late enough."""
    if view.memory.get("open at") is not view:
        view.memory.update({"open at": view, "open": _open_markets(view)})
    return view.memory["open"]


def _open_markets(view: View) -> Ints:
    visits = view.visits_left.copy()
    for number, trip in _plan(view).items():
        if number != view.vehicle.number:
            visits[list(ahead(view.vehicles[number], trip))] -= 1
    starts = np.where(np.isinf(view.starts), view.time, view.starts)
    return np.flatnonzero(view.unvisited & (visits > 0) & ~exceeds(starts, view.instance.places.closes))


class Choices:
    """The markets that could supply something after the vehicle has bought `buy`, with a row for each.

    Attributes
    ----------
    wanted, held
        For each product: what is needed beyond what other vehicles can buy at the markets that they are
        driving to, and the stock of these markets.
    units, prices
        What each market would supply, scaled down to the vehicle's room, and at what price.
    cost, time
        Of driving there and calling.
    """

    def __init__(self, view: View, buy: Ints) -> None:
        instance, places = view.instance, view.instance.places
        self.view, self.buy, self.open = view, buy, open_markets(view)
        self.wanted, stock = view.needed - buy, view.stock.copy()
        stock[view.here] -= buy
        for other in view.vehicles:
            if other is not view.vehicle and other.departure is not None and not other.done:
                units = np.minimum(stock[other.place], self.wanted)
                units = within_room(units, other.room(instance), np.arange(len(units)))
                self.wanted -= units
                stock[other.place] -= units
        self.ways = _Ways(view, view.here, self.open)
        # The returns that it will unload on the way make room.
        room, on_board = np.full(len(stock), view.room - buy.sum()), list(view.vehicle.returns)
        room[on_board] += places.returns[on_board]
        offered = np.minimum(stock, self.wanted)
        useful = offered.any(axis=1) & (room > 0) & np.isfinite(self.ways.distance)
        self.markets = markets = self.open[useful[self.open]]
        self.held = stock[markets].sum(axis=0)
        self.units = offered[markets] * np.minimum(room[markets] / offered[markets].sum(axis=1), 1)[:, None]
        self.prices = np.where(stock[markets] > 0, instance.prices[markets], 0)
        rate = instance.vehicle_types[view.vehicle.type].rate
        self.cost = rate * self.ways.distance[markets] + places.charge[markets]
        arrival = view.time + places.service[view.here] + self.ways.times(markets)
        self.time = np.maximum(arrival, places.opens[markets]) + places.service[markets] - view.time


def go_to_best(choices: Choices, order: Ints) -> Decision:
    """Head for the first market in this order from which the route can be finished; with none, finish it."""
    view, vehicle, instance = choices.view, choices.view.vehicle, choices.view.instance
    plan = _plan(view)
    kept = plan.get(vehicle.number) or trip_home(instance, vehicle)
    trips = (trip for market in choices.markets[order].tolist() for trip in _trips_via(choices, kept, market))
    trip = next((trip for trip in trips if can_drive(instance, vehicle, trip)), kept)
    if trip.markets:
        plan[vehicle.number] = trip
    delays = vehicle.departure is None and instance.vehicle_types[vehicle.type].max_duration is not None
    leave = best_schedule(instance, trip).starts[0] if delays and trip.markets else None
    return follow(view, trip, choices.buy, leave=leave)


def _plan(view: View) -> Plan:
    if "plan" not in view.memory:
        view.memory["plan"] = assign(view.vehicles, duties(view.instance, view.run))
    return view.memory["plan"]


def _trips_via(choices: Choices, kept: Trip, market: int) -> Iterator[Trip]:
    view, instance = choices.view, choices.view.instance
    there = choices.ways.to(market)
    rest = [stop for stop in ahead(view.vehicle, kept) if stop not in there]
    required = [stop for stop in rest if instance.must_visit[stop]]
    yield continued(view.vehicle, kept, there + required)
    if rest != required:
        yield continued(view.vehicle, kept, there + rest)
    if instance.has_missing_roads and kept.end is not None and not required:
        back = _Ways(view, market, np.setdiff1d(choices.open, there))
        yield continued(view.vehicle, kept, there + back.to(kept.end)[:-1])


class _Ways:
    """The ways from one place: the direct roads, or where some are missing, shortest paths through `via`."""

    def __init__(self, view: View, source: int, via: Ints) -> None:
        self._instance, self._source, travel = view.instance, source, view.instance.travel
        self.distance, self._before = travel[source], np.full(len(travel), source)
        if view.instance.has_missing_roads:
            from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

            roads = np.where(np.isin(range(len(travel)), [source, *via])[:, None], travel, np.inf)
            graph = csgraph_from_dense(roads, null_value=np.inf)
            self.distance, self._before = dijkstra(graph, indices=source, return_predecessors=True)

    def to(self, goal: int) -> list[int]:
        """Return the stops after the source, up to `goal`."""
        stops = [goal]
        while (before := int(self._before[stops[0]])) != self._source and before >= 0:
            stops.insert(0, before)
        return stops

    def times(self, goals: Ints) -> Floats:
        times = self._instance.times
        if not self._instance.has_missing_roads:
            return times[self._source, goals]
        ways = map(self.to, goals.tolist())
        return np.array([times[[self._source, *way[:-1]], way].sum() for way in ways])
