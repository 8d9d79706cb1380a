"""The present state of a simulation as a static instance, which the search can take."""

import dataclasses
import math

import numpy as np

from mtpp.dynamic.planning.plans import Plan, ahead, continued, trip_home
from mtpp.dynamic.view import Vehicle, View
from mtpp.plan.routes import Trip
from mtpp.problem.fleet import Fleet, VehicleType
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints


class Present:
    """The rest of the problem, for the vehicles that can still buy.

    Each is a vehicle type with a depot of its own, whose roads in are those to the end of its trip. For a
    vehicle under way, the only road out leads to a copy of the market that it is at or is driving to.
    The instance cannot say that a vehicle has already called at a market, nor which returns it has on board,
    so a plan that comes back must be checked.

    Parameters
    ----------
    expected
        What each vehicle under way is expected to buy at its next call, by its number.
    prices_here
        The prices that count at the market of the vehicle that decides.
    """

    def __init__(self, view: View, plan: Plan, expected: dict[int, Ints], prices_here: Floats) -> None:
        self.view, self.plan, instance = view, plan, view.instance
        self.movers = [vehicle for vehicle in view.vehicles if _can_buy(instance, vehicle)]
        self.under_way = [vehicle for vehicle in self.movers if vehicle.departure is not None]
        self.trips = [plan.get(vehicle.number) or trip_home(instance, vehicle) for vehicle in self.movers]
        visits, self.settled = view.visits_left.copy(), view.visits_left < instance.visit_limits
        for number, trip in plan.items():
            if not _can_buy(instance, view.vehicles[number]):
                visits[list(ahead(view.vehicles[number], trip))] -= 1
                self.settled[list(trip.markets)] = True
        called = np.bincount([stop for mover in self.movers for stop in mover.stops], minlength=len(visits))
        self.markets = np.flatnonzero((visits > 0) & (called < len(self.movers)))
        depots = [vehicle.stops[0] for vehicle in self.movers]
        # The node of the whole instance for which each node stands: depots, copies, and then markets.
        self.origin = np.array([*depots, *(v.place for v in self.under_way), *self.markets], dtype=np.int64)
        self.copy = {vehicle.number: len(depots) + rank for rank, vehicle in enumerate(self.under_way)}
        self.first_market = len(depots) + len(self.under_way)
        self._expected, self._prices_here = expected, prices_here

    def instance(self) -> Instance:
        whole, timed = self.view.instance, self.view.instance.time_binds
        prices = whole.prices[self.origin]
        if self.view.vehicle.number in self.copy:
            prices[self.copy[self.view.vehicle.number]] = self._prices_here
        types = tuple(self._type(index, vehicle) for index, vehicle in enumerate(self.movers))
        idle = len(types) > 1 or not self.under_way
        return Instance(
            self._roads(whole.travel),
            prices,
            stock=self._stock(),
            demand=self.view.needed,
            nodes=range(len(self.origin)),
            fleet=Fleet(types=types, max_visits=whole.fleet.max_visits, allow_idle=idle),
            places=self._places(),
            times=self._roads(whole.times) if timed and whole.has_own_times else None,
        )

    def start(self) -> list[Trip]:
        """Return the rest of the plan, in the positions of the present instance."""
        position = {market: self.first_market + rank for rank, market in enumerate(self.markets.tolist())}
        trips = []
        for index, (vehicle, trip) in enumerate(zip(self.movers, self.trips, strict=True)):
            first = [self.copy[vehicle.number]] if vehicle.number in self.copy else []
            trips.append(
                Trip(index, index, (*first, *map(position.__getitem__, ahead(vehicle, trip))), index)
            )
        return trips

    def plan_of(self, trips: list[Trip]) -> Plan:
        """Return the whole plan in which these trips of the present instance lie ahead."""
        rest = {trip.type: [stop for stop in trip.markets if stop >= self.first_market] for trip in trips}
        changed = {
            vehicle.number: continued(vehicle, trip, self.origin[rest.get(index, [])].tolist())
            for index, (vehicle, trip) in enumerate(zip(self.movers, self.trips, strict=True))
        }
        return {number: trip for number, trip in (self.plan | changed).items() if trip.markets}

    def _roads(self, whole: Floats) -> Floats:
        roads = whole[np.ix_(self.origin, self.origin)]
        roads[:, : self.first_market] = np.inf
        for index, (vehicle, trip) in enumerate(zip(self.movers, self.trips, strict=True)):
            home = np.zeros(len(self.origin)) if trip.end is None else whole[self.origin, trip.end]
            roads[self.first_market :, index] = home[self.first_market :]
            if (copy := self.copy.get(vehicle.number)) is not None:
                roads[index] = np.inf
                roads[index, copy], roads[copy, index] = 0, home[copy]
        return roads

    def _stock(self) -> Ints:
        """Share out the stock of a market that stands in the instance more than once."""
        left, stock = self.view.stock.copy(), self.view.stock[self.origin]
        for node, vehicle in enumerate(self.under_way, start=len(self.movers)):
            if vehicle.place in self.origin[node + 1 :]:
                stock[node] = self._expected[vehicle.number]
            else:
                stock[node] = left[vehicle.place]
            left[vehicle.place] -= stock[node]
        stock[self.first_market :] = left[self.markets]
        return stock

    def _type(self, index: int, vehicle: Vehicle) -> VehicleType:
        kind = self.view.instance.vehicle_types[vehicle.type]
        kind = dataclasses.replace(kind, name=index, count=1, depot=index)
        if vehicle.departure is None:
            return kind
        return dataclasses.replace(
            kind,
            fixed_cost=0,
            capacity=None if kind.capacity is None else kind.capacity - vehicle.load,
            max_duration=None,
            max_distance=None if kind.max_distance is None else max(kind.max_distance - vehicle.distance, 0),
        )

    def _places(self) -> dict[str, list[float]]:
        instance, copies = self.view.instance, slice(len(self.movers), self.first_market)
        places = instance.places
        columns = {name: getattr(places, name)[self.origin] for name in ("charge", "required", "returns")}
        columns["required"] &= ~self.settled[self.origin]
        columns["required"][copies] = len(self.movers) > 1
        columns["charge"][copies] = columns["returns"][copies] = 0
        if instance.time_binds:
            columns |= {name: getattr(places, name)[self.origin] for name in ("opens", "closes", "service")}
            columns["opens"][copies], columns["closes"][copies] = 0, np.inf
            for index, (vehicle, trip) in enumerate(zip(self.movers, self.trips, strict=True)):
                closes = math.inf if trip.end is None else places.closes[trip.end]
                limit = instance.vehicle_types[vehicle.type].max_duration
                if vehicle.departure is not None and limit is not None:
                    closes = min(closes, vehicle.departure + limit)
                columns["opens"][index], columns["closes"][index] = vehicle.time, max(closes, vehicle.time)
        return {name: column.tolist() for name, column in columns.items() if column.any()}


def _can_buy(instance: Instance, vehicle: Vehicle) -> bool:
    return not vehicle.done and vehicle.load != instance.vehicle_types[vehicle.type].capacity
