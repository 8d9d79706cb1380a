"""The costs that a heuristic sees while it builds one tour for a fleet, or across missing roads."""

import math

import numpy as np

from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats
from mtpp.solving.run import Run

_SHORTEST_ROADS = 12
_SOURCES_AT_ONCE = 128


def vehicles_needed(instance: Instance) -> int:
    """Return the fewest vehicles that can carry the demand."""
    capacity = instance.fleet.capacity
    return 1 if capacity is None else max(-(-instance.total_demand // capacity), 1)


def haulage(instance: Instance, travel: Floats) -> Floats:
    """Return, for each market, one unit's share of the trips that further vehicles must make to it."""
    further = 1 - 1 / vehicles_needed(instance)
    return further * (travel[DEPOT] + travel[:, DEPOT]) / (instance.fleet.capacity or math.inf)


def bridged_travel(instance: Instance, run: Run) -> Floats:
    """Return the travel costs with each missing road priced as a way round over short roads."""
    if not instance.has_missing_roads:
        return instance.travel
    with run.off_the_clock():
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

    travel, size = instance.travel.copy(), len(instance.nodes)
    roads = np.isfinite(travel)
    tails, heads = (roads & (_shortest_in_row(travel) | _shortest_in_row(travel.T).T)).nonzero()
    graph = csr_array((travel[tails, heads], (tails.astype(np.int32), heads.astype(np.int32))), (size, size))
    for first in range(0, size, _SOURCES_AT_ONCE):
        rows = np.arange(first, min(first + _SOURCES_AT_ONCE, size))
        if not run.should_stop():
            travel[rows] = np.where(roads[rows], travel[rows], dijkstra(graph, indices=rows))
    cut_off = np.isinf(travel)
    travel[cut_off] = 2 * travel.max(where=~cut_off, initial=0)
    return travel


def _shortest_in_row(travel: Floats) -> np.ndarray:
    count = min(_SHORTEST_ROADS, len(travel) - 1)
    marked = np.zeros(travel.shape, dtype=bool)
    np.put_along_axis(marked, travel.argpartition(count, axis=1)[:, : count + 1], True, axis=1)
    return marked
