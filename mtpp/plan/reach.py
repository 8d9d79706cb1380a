"""The markets at which no vehicle can call, whatever else the plan does, and why."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from mtpp.problem.clock import exceeds
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats

Flags = NDArray[np.bool_]
# The markets that one rule bars, and its words for one of them.
Obstacle = tuple[Flags, Callable[[int], str]]
_MOST_NAMED_TYPES = 3


def reachable_markets(instance: Instance) -> Flags:
    """Mark the markets that no rule bars for every vehicle type. Plans call at no others."""
    usable = np.zeros(len(instance.nodes), dtype=bool)
    for kind in range(len(instance.vehicle_types)):
        usable |= ~np.any([instance.is_depot, *(barred for barred, _ in _obstacles(instance, kind))], axis=0)
    return usable


def why_unreachable(instance: Instance, market: int) -> str:
    """Return what bars each vehicle type, in words that follow "which"."""
    reasons = [
        next(words(market) for barred, words in _obstacles(instance, kind) if barred[market])
        for kind in range(len(instance.vehicle_types))
    ]
    if len(set(reasons)) == 1:
        return reasons[0]
    by_type = [
        f"{why} (for {kind.name!r})" for why, kind in zip(reasons, instance.vehicle_types, strict=True)
    ]
    return "; ".join(by_type[:_MOST_NAMED_TYPES]) + "; and so on" * (len(by_type) > _MOST_NAMED_TYPES)


def _obstacles(instance: Instance, index: int) -> Iterator[Obstacle]:
    kind, places, destination = instance.vehicle_types[index], instance.places, instance.fleet.destination
    start = np.arange(len(instance.nodes)) == instance.type_depots[index]
    ends = {"own": start, "any": instance.is_depot, "open": ~instance.is_depot}[destination]
    if instance.has_missing_roads:
        roads = np.isfinite(instance.travel)
        cut_off = ~(_reached(instance, roads, start) & _reached(instance, roads.T, ends))
        yield cut_off, lambda _: "no roads lead to" + " and back from" * (destination != "open")
    if instance.time_binds:
        yield from _time_obstacles(instance, start, ends, kind.max_duration)
    if kind.max_distance is not None:
        distance = _least(instance, instance.travel, start) + _least(instance, instance.travel.T, ends)
        yield (
            exceeds(distance, kind.max_distance),
            lambda market: (
                f"needs a route of distance {distance[market]:.10g} or more, "
                f"and max_distance is {kind.max_distance:.10g}"
            ),
        )
    if kind.capacity is not None:
        yield (
            places.returns > kind.capacity,
            lambda market: (
                f"gets {places.returns[market]} units of returns, more than the capacity of {kind.capacity}"
            ),
        )


def _time_obstacles(
    instance: Instance, start: Flags, ends: Flags, max_duration: float | None
) -> Iterator[Obstacle]:
    places, shown = instance.places, instance.places.shown
    arrival = _least(instance, instance.times, start, service=True, windows=True)
    yield (
        exceeds(arrival, places.closes),
        lambda market: (
            f"closes at {shown(places.closes[market])} and cannot be reached before {shown(arrival[market])}"
        ),
    )
    is_open = instance.fleet.destination == "open"
    rest = places.service + (0 if is_open else _least(instance, instance.times.T, ends, service=True))
    back, closes = np.maximum(arrival, places.opens) + rest, np.inf if is_open else places.closes[ends].max()
    yield (
        exceeds(back, closes),
        lambda market: (
            f"allows no return before {shown(back[market])}, and the depot closes at {shown(closes)}"
        ),
    )
    if max_duration is not None:
        duration = _least(instance, instance.times, start, service=True) + rest
        yield (
            exceeds(duration, max_duration),
            lambda market: (
                f"needs a route that lasts {duration[market]:.10g} or more, "
                f"and max_duration is {max_duration:.10g}"
            ),
        )


def _reached(instance: Instance, roads: Flags, sources: Flags) -> Flags:
    seen = frontier = sources
    while frontier.any():
        frontier = roads[frontier].any(axis=0) & ~seen & ~instance.is_depot
        seen = seen | frontier
    return seen


def _least(
    instance: Instance, lengths: Floats, sources: Flags, *, service: bool = False, windows: bool = False
) -> Floats:
    """Return the least length of a path from `sources` to each node through markets, by Dijkstra's method."""
    places = instance.places
    least = np.where(sources, places.opens if windows else 0.0, np.inf)
    waiting = sources | ~instance.is_depot
    while (queue := np.where(waiting, least, np.inf)).min() < np.inf:
        waiting[node := queue.argmin()] = False
        leaving = max(least[node], places.opens[node]) if windows else least[node]
        if not (windows and exceeds(leaving, places.closes[node])):
            np.minimum(least, leaving + service * places.service[node] + lengths[node], out=least)
    return least
