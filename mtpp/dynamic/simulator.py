"""The event loop. Falls and decisions happen in order of time; at one moment, the falls come first."""

import heapq
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from mtpp.dynamic.scenario import Falls
from mtpp.dynamic.view import Decision, Vehicle, View
from mtpp.errors import PlanError
from mtpp.plan.routes import Trip
from mtpp.problem.clock import checked_time, exceeds
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Ints
from mtpp.solving.run import Run


class Drive(NamedTuple):
    """What one vehicle does: its route, its time at each stop, and the units that it buys at each call."""

    trip: Trip
    times: tuple[float, ...]
    bought: tuple[Ints, ...]


def vehicles_at_home(instance: Instance) -> list[Vehicle]:
    """Return the fleet before it leaves, without the vehicles for which no market has a visit left."""
    most, vehicles = int(instance.visit_limits.sum()), list[Vehicle]()
    for index, (kind, depot) in enumerate(zip(instance.vehicle_types, instance.type_depots, strict=True)):
        opens = float(instance.places.opens[depot])
        numbers = range(len(vehicles), len(vehicles) + min(kind.count, most))
        vehicles += [Vehicle(number=number, type=index, stops=(depot,), time=opens) for number in numbers]
    return vehicles


def _earlier_units(falls: Falls) -> Ints:
    offers = falls.market * (falls.product.max(initial=0) + 1) + falls.product
    order, earlier = np.argsort(offers, kind="stable"), np.empty_like(falls.units)
    before = falls.units[order].cumsum() - falls.units[order]
    earlier[order] = before - before[offers[order].searchsorted(offers[order])]
    return earlier


class Simulator:
    """Runs one policy through one scenario. A policy is handed a `View`, and never this object."""

    def __init__(self, run: Run, falls: Falls) -> None:
        self.run, self.instance, self.falls = run, run.instance, falls
        self.stock, self.needed = self.instance.stock.copy(), self.instance.demand.copy()
        self.visits_left = self.instance.visit_limits.copy()
        self.taken, self.past = np.zeros_like(falls.units), 0
        # The stock as if nothing fell, and for each fall the units of the earlier ones of its offer.
        self.unsold, self.earlier = self.stock.copy(), _earlier_units(falls)
        self.vehicles = vehicles_at_home(self.instance)
        self.bought: list[list[Ints]] = [[] for _ in self.vehicles]
        self.starts: list[list[float]] = [[] for _ in self.vehicles]

    def drive(self, decide: Callable[[View], Any], memory: dict[Any, Any] | None = None) -> list[Drive]:
        """Return what each vehicle that went out did. Raises `PlanError` at an impossible decision."""
        events = sorted((vehicle.time, vehicle.number) for vehicle in self.vehicles)
        memory = memory or {}
        while events:
            time, number = heapq.heappop(events)
            self._let_fall(time)
            view = self._view(number, memory)
            decision = decide(view)
            try:
                vehicle = self.vehicles[number] = self._carry_out(self.vehicles[number], decision)
            except PlanError as error:
                raise PlanError(f"With {view}: {error}") from None
            if len(vehicle.stops) > len(view.vehicle.stops):
                self.starts[number].append(vehicle.time)
            if not vehicle.done:
                heapq.heappush(events, (vehicle.time, number))
        return [
            self._drive_of(vehicle, vehicle.departure)
            for vehicle in self.vehicles
            if vehicle.departure is not None
        ]

    def _let_fall(self, time: float) -> None:
        first, self.past = self.past, self.falls.count_by(time)
        due = slice(first, self.past)
        market, product, _, units = self.falls.take(due)
        self.taken[due] = np.clip(self.unsold[market, product] - self.earlier[due], 0, units)
        np.subtract.at(self.stock, (market, product), self.taken[due])

    def _view(self, number: int, memory: dict[Any, Any]) -> View:
        return View(
            instance=self.instance,
            vehicle=self.vehicles[number],
            vehicles=tuple(self.vehicles),
            stock=self.stock.copy(),
            needed=self.needed.copy(),
            # Indexing by a list of rows copies. A slice would keep the later falls as its base.
            falls=self.falls._replace(units=self.taken).take(np.flatnonzero(self.taken)),
            visits_left=self.visits_left.copy(),
            run=self.run,
            memory=memory,
        )

    def _carry_out(self, vehicle: Vehicle, decision: Any) -> Vehicle:
        if not isinstance(decision, Decision):
            raise PlanError(f"a policy returns a Decision, not {decision!r:.80}.")
        units = self._checked_purchases(vehicle, decision.buy)
        if vehicle.departure is None:
            if decision.go is None:
                return replace(vehicle, done=True)
            vehicle = self._departing(vehicle, decision)
        elif decision.leave is not None or len(decision.returns):
            raise PlanError("leave and returns can be chosen at the depot only.")
        else:
            self.stock[vehicle.place] -= units
            self.unsold[vehicle.place] -= units
            self.needed -= units
            self.bought[vehicle.number].append(units)
            load, returns = vehicle.load + int(units.sum()), vehicle.returns - {vehicle.place}
            vehicle = replace(vehicle, load=load, returns=returns)
        if decision.go is None and self.instance.fleet.destination == "open":
            return replace(vehicle, done=True)
        return self._driving(vehicle, vehicle.stops[0] if decision.go is None else self._place(decision.go))

    def _checked_purchases(self, vehicle: Vehicle, buy: Any) -> Ints:
        products, left = self.instance.products, self.stock[vehicle.place]
        given = np.zeros(len(products)) if buy is None else np.asarray(buy)
        if given.shape != left.shape or given.dtype.kind not in "biuf" or not (given >= 0).all():
            raise PlanError(f"buy must hold the units of each of the {len(left)} products, not {buy!r:.80}.")
        for limit, words in ((left, "left here"), (self.needed, "needed")):
            for product in np.flatnonzero(given > limit)[:1]:
                raise PlanError(
                    f"it buys {given[product]:.0f} of {products[product]!r}, with {limit[product]} {words}."
                )
        if ((units := given.astype(np.int64)) != given).any():
            raise PlanError(f"buy must hold whole units, not {buy!r:.80}.")
        if units.sum() > (room := vehicle.room(self.instance)):
            raise PlanError(f"it buys {units.sum()} unit(s), with room for {room}.")
        return units

    def _departing(self, vehicle: Vehicle, decision: Decision) -> Vehicle:
        leave = vehicle.time if decision.leave is None else checked_time("leave", decision.leave)
        if leave != vehicle.time and self.instance.vehicle_types[vehicle.type].max_duration is None:
            raise PlanError("a vehicle without max_duration leaves when its depot opens.")
        return replace(
            vehicle, time=leave, departure=leave, returns=frozenset(map(self._place, decision.returns))
        )

    def _place(self, given: Any) -> int:
        size = len(self.instance.nodes)
        if isinstance(given, bool) or not isinstance(given, Integral) or not 0 <= int(given) < size:
            raise PlanError(f"a place is a position in the arrays, from 0 to {size - 1}, not {given!r:.80}.")
        return int(given)

    def _driving(self, vehicle: Vehicle, there: int) -> Vehicle:
        instance, places, here = self.instance, self.instance.places, vehicle.place
        name, ends = instance.nodes[there], bool(instance.is_depot[there])
        arrival = vehicle.time + float(places.service[here]) + float(instance.times[here, there])
        if ends and len(vehicle.stops) == 1:
            raise PlanError(f"{name!r} is a depot. To stay at home, go to None.")
        if arrival == np.inf:
            raise PlanError(f"there is no road to {name!r}.")
        if exceeds(arrival, places.closes[there]):
            raise PlanError(f"it would reach {name!r} at {places.shown(arrival)}, after it has closed.")
        if not ends and (there in vehicle.stops or not self.visits_left[there]):
            raise PlanError(f"{name!r} takes no further visit from it.")
        if places.returns[there] and there not in vehicle.returns:
            raise PlanError(f"it has not brought the returns of {name!r}.")
        self.visits_left[there] -= not ends
        return replace(
            vehicle,
            stops=(*vehicle.stops, there),
            time=arrival if ends else max(arrival, float(places.opens[there])),
            distance=vehicle.distance + float(instance.travel[here, there]),
            done=ends,
        )

    def _drive_of(self, vehicle: Vehicle, departure: float) -> Drive:
        start, *markets = vehicle.stops
        end = markets.pop() if self.instance.is_depot[markets[-1]] else None
        trip = Trip(vehicle.type, start, tuple(markets), end)
        return Drive(trip, (departure, *self.starts[vehicle.number]), tuple(self.bought[vehicle.number]))
