"""When a route reaches each stop, in plain Python. The engine has its own, and each checks the other."""

from itertools import pairwise
from typing import NamedTuple

from mtpp.plan.routes import Trip
from mtpp.problem.clock import exceeds
from mtpp.problem.instance import Instance


class Schedule(NamedTuple):
    """The arrival and the start of service at each stop. At the first stop, both are the departure."""

    arrivals: tuple[float, ...]
    starts: tuple[float, ...]
    duration: float


def schedule_from(instance: Instance, trip: Trip, departure: float) -> Schedule:
    """Leave at `departure`, and wait only for a market to open."""
    places, arrivals, starts, leaving = instance.places, [departure], [departure], departure
    for here, there in pairwise(trip.path):
        arrivals.append(leaving + float(instance.times[here, there]))
        starts.append(arrivals[-1] if there == trip.end else max(arrivals[-1], float(places.opens[there])))
        leaving = starts[-1] + float(places.service[there])
    return Schedule(tuple(arrivals), tuple(starts), leaving - departure)


def best_schedule(instance: Instance, trip: Trip) -> Schedule:
    """Return the shortest schedule that keeps the windows, and of those the earliest.

    Leaving later saves waiting, until no wait is left or some stop would be late.
    Where no schedule keeps the windows, the earliest is returned.
    """
    earliest = schedule_from(instance, trip, float(instance.places.opens[trip.start]))
    waited, slack = 0.0, float("inf")
    for stop, arrival, start in zip(trip.path, earliest.arrivals, earliest.starts, strict=True):
        waited += start - arrival
        closes = float(instance.places.closes[stop])
        slack = 0.0 if exceeds(start, closes) else min(slack, waited + max(closes - start, 0.0))
    delay = min(waited, slack)
    return schedule_from(instance, trip, earliest.starts[0] + delay) if delay else earliest


def time_fault(instance: Instance, trip: Trip) -> str | None:
    """Say where the route is late or that it lasts too long, and by how much; None if it is on time."""
    places, limit = instance.places, instance.vehicle_types[trip.type].max_duration
    unit = " minute(s)" * places.clock
    earliest = schedule_from(instance, trip, float(places.opens[trip.start]))
    for stop, start in zip(trip.path, earliest.starts, strict=True):
        if exceeds(start, closes := places.closes[stop]):
            return (
                f"is late at {instance.nodes[stop]!r} by {start - closes:.6g}{unit}: it arrives at "
                f"{places.shown(start)} at the earliest, and the place closes at {places.shown(closes)}"
            )
    if limit is not None and exceeds(duration := best_schedule(instance, trip).duration, limit):
        excess = duration - limit
        return f"lasts {duration:.10g}{unit}, which is {excess:.6g} more than max_duration {limit:.10g}"
    return None
