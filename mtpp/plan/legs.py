"""The legs that a vehicle of one type can drive, once those are removed that no valid route contains."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtpp.problem.clock import TOLERANCE
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats

# Limits get twice the checker's tolerance, so that no rounding here removes a route that it accepts.
_LIMIT_FACTOR = 1 + 2 * TOLERANCE


class Measure(NamedTuple):
    """A sum over the legs of a route, and its limit.

    `before` and `after` are lower bounds on the sum up to each node and from it. They are 0 at a depot.
    """

    leg: Floats
    before: Floats
    after: Floats
    limit: float


class Legs(NamedTuple):
    """All by position. An open route gets a last leg to its own depot, with no distance and no travel time.

    Attributes
    ----------
    usable
        Marks the legs from the type's depot, between markets, and to a depot at which a route may end.
    distance, time
        They are 0 on other legs. A leg's time includes the service at its first node.
    earliest, latest
        Between these, service starts at a market, and a route ends at a depot. Both are 0 at a node that no
        leg enters.
    departure
        The earliest and the latest time to leave.
    """

    start: int
    usable: NDArray[np.bool_]
    distance: Measure
    time: Measure
    earliest: Floats
    latest: Floats
    departure: tuple[float, float]


def usable_legs(instance: Instance, type_index: int) -> Legs:
    """Return the legs of the vehicle type with this index."""
    kind, start = instance.vehicle_types[type_index], instance.type_depots[type_index]
    places, is_market, destination = instance.places, ~instance.is_depot, instance.fleet.destination
    distance, time = instance.travel.copy(), places.service[:, np.newaxis] + instance.times
    earliest, latest = places.opens * is_market, places.closes * _LIMIT_FACTOR
    departure = float(places.opens[start]), float(latest[start])
    if destination == "open":
        distance[:, start], time[:, start], latest[start] = 0.0, places.service, np.inf
    home = np.arange(len(is_market)) == start
    usable = np.isfinite(distance) & np.outer(is_market | home, is_market | home | (destination == "any"))
    usable &= np.logical_or.outer(is_market, is_market)
    np.fill_diagonal(usable, False)
    if instance.total_returns and kind.capacity is not None:
        usable &= np.add.outer(places.returns, places.returns) <= kind.capacity

    def limited(leg: Floats, limit: float | None) -> Measure:
        """Also removes the legs on which the limit cannot be met."""
        before = after = np.zeros(len(leg))
        if limit is not None:
            lengths = np.where(usable, leg, np.inf)
            before = _earliest(lengths, np.where(home, 0.0, np.inf), is_market)
            after = _earliest(lengths.T, np.where(is_market, np.inf, 0.0), is_market)
            usable[before[:, np.newaxis] + leg + after > limit * _LIMIT_FACTOR] = False
        return Measure(leg, before, after, np.inf if limit is None else limit * _LIMIT_FACTOR)

    measures = limited(distance, kind.max_distance), limited(time, kind.max_duration)
    if instance.time_binds:
        lengths, leaving = np.where(usable, time, np.inf), np.where(home, departure[0], np.inf)
        leaving = _earliest(lengths, leaving, is_market, earliest, latest)
        earliest = np.where(is_market, leaving, 0.0)
        # The same search backwards in time. A time of "never" stands in as a very late one.
        due = -np.minimum(latest, 1e300)
        latest = -_earliest(lengths.T, np.where(is_market, np.inf, due), is_market, due, -earliest)
        usable &= leaving[:, np.newaxis] + time <= latest
        latest[latest > 1e299] = np.inf
        earliest, latest = (np.where(usable.any(axis=0), times, 0.0) for times in (earliest, latest))
    distances, times = (measure._replace(leg=np.where(usable, measure.leg, 0.0)) for measure in measures)
    return Legs(start, usable, distances, times, earliest, latest, departure)


def latest_useful_time(instance: Instance, legs: Legs) -> float:
    """Return a time by which each valid route can be over: leaving after the last opening saves no wait."""
    return float(instance.places.opens.max() + min(legs.time.leg.max(axis=1).sum(), legs.time.limit))


def earliest_starts(instance: Instance, legs: Legs) -> Floats:
    """Return the earliest start of service at each market, and departure at the depot; 0 out of reach."""
    home, places = np.arange(len(instance.nodes)) == legs.start, instance.places
    lengths, leaving = np.where(legs.usable, legs.time.leg, np.inf), np.where(home, legs.departure[0], np.inf)
    starts = _earliest(lengths, leaving, ~instance.is_depot, places.opens, places.closes * _LIMIT_FACTOR)
    return np.where(np.isinf(starts), 0, starts)


def last_starts_before(instance: Instance, times: Floats) -> Floats:
    """Return the last start of service that comes before each of these times, or a little more.

    It is exact where all times of the instance are multiples of one step, such as whole minutes.
    """
    limits = [kind.max_duration or 0 for kind in instance.vehicle_types]
    roads = instance.times[np.isfinite(instance.times)]
    parts = np.concatenate([roads, instance.places.opens, instance.places.service, limits])
    before = times / (1 + TOLERANCE)
    for steps in (1, 2, 10, 60, 100, 1000):
        if np.allclose(parts * steps, np.rint(parts * steps), rtol=1e-14, atol=0):
            return np.floor(before * (1 + 1e-12) * steps) / steps - (times <= 0)
    return before - (times <= 0)


def _earliest(
    lengths: Floats,
    sources: Floats,
    is_market: NDArray[np.bool_],
    opens: Floats | None = None,
    closes: Floats | None = None,
) -> Floats:
    """Return the least time to each market from the depots' `sources`, or inf, by Dijkstra's method."""
    least, waiting = sources.copy(), np.ones(len(sources), dtype=bool)
    while (queue := np.where(waiting, least, np.inf)).min() < np.inf:
        waiting[node := queue.argmin()] = False
        onward = least[node] + lengths[node]
        if opens is not None and closes is not None:
            onward = np.maximum(onward, opens)
            onward[onward > closes] = np.inf
        np.minimum(least, onward, out=least, where=is_market)
    return least
