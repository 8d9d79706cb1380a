"""The whole trip that each vehicle means to drive, of which it may have driven a part."""

from collections import Counter
from collections.abc import Iterable, Sequence

from mtpp.dynamic.view import Decision, Vehicle, View
from mtpp.plan.checker import route_fault
from mtpp.plan.routes import Trip
from mtpp.plan.schedule import schedule_from
from mtpp.problem.clock import exceeds
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Ints

# By the vehicle's number. A vehicle that is not listed stays at home.
Plan = dict[int, Trip]


def assign(vehicles: Sequence[Vehicle], trips: Iterable[Trip]) -> Plan:
    """Give each trip to the first free vehicle of its type."""
    plan: Plan = {}
    for trip in trips:
        plan[next(v.number for v in vehicles if v.type == trip.type and v.number not in plan)] = trip
    return plan


def trip_home(instance: Instance, vehicle: Vehicle) -> Trip:
    """Return the trip of a vehicle that makes no further call."""
    start, *markets = vehicle.stops
    return Trip(vehicle.type, start, tuple(markets), None if instance.fleet.destination == "open" else start)


def ahead(vehicle: Vehicle, trip: Trip) -> tuple[int, ...]:
    """Return the markets of a trip for which the vehicle has not yet set out."""
    return trip.markets[len(vehicle.stops) - 1 :]


def continued(vehicle: Vehicle, trip: Trip, markets: Iterable[int]) -> Trip:
    """Return the trip with these markets ahead."""
    return trip._replace(markets=(*vehicle.stops[1:], *markets))


def earliest_departure(instance: Instance, trip: Trip) -> float:
    """Return when the depot opens, or as much later as `max_duration` asks for."""
    opens, limit = float(instance.places.opens[trip.start]), instance.vehicle_types[trip.type].max_duration
    if limit is None or not exceeds(duration := schedule_from(instance, trip, opens).duration, limit):
        return opens
    return opens + duration - limit


def can_drive(instance: Instance, vehicle: Vehicle, trip: Trip) -> bool:
    """Whether the vehicle can still drive this trip, from the time at which it left and with its returns."""
    if route_fault(instance, trip):
        return False
    if vehicle.departure is None:
        return True
    if instance.total_returns and _with_returns(instance, ahead(vehicle, trip)) != vehicle.returns - {
        vehicle.place
    }:
        return False
    if (limit := instance.vehicle_types[trip.type].max_duration) is None:
        return True
    schedule = schedule_from(instance, trip, vehicle.departure)
    closes = instance.places.closes[list(trip.path)]
    return not (exceeds(schedule.duration, limit) or exceeds(schedule.starts, closes).any())


def keeps_fleet_rules(instance: Instance, trips: Sequence[Trip]) -> bool:
    """Whether the trips together keep the limits on visits, the required calls and the depots' balance."""
    calls = Counter(market for trip in trips for market in trip.markets)
    balanced = Counter(trip.start for trip in trips) == Counter(trip.end for trip in trips)
    return (
        (balanced or instance.fleet.destination == "open")
        and all(count <= instance.visit_limits[market] for market, count in calls.items())
        and instance.must_visit[list(calls)].sum() == instance.must_visit.sum()
    )


def follow(view: View, trip: Trip | None, buy: Ints | None, *, leave: float | None = None) -> Decision:
    """Return the decision that buys these units and drives the next leg of the trip."""
    if trip is None or not trip.markets:
        return Decision()
    go = (*ahead(view.vehicle, trip), trip.end)[0]
    if view.vehicle.departure is not None:
        return Decision(buy, go)
    leave = earliest_departure(view.instance, trip) if leave is None else leave
    return Decision(None, go, leave=leave, returns=tuple(_with_returns(view.instance, trip.markets)))


def _with_returns(instance: Instance, markets: Iterable[int]) -> set[int]:
    return {market for market in markets if instance.places.returns[market]}
