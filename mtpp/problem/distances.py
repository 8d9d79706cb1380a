"""Travel costs from coordinates and from roads."""

from collections.abc import Collection
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from mtpp.errors import InputError, suggestion

Rounding = Literal["floor", "nearest", "tenths", "none"]
EARTH_RADIUS_KM = 6371.0088
UNCLEAR_DIRECTION = (
    "Most roads are listed in one direction only, so it is unclear whether they can be driven back. "
    "List both directions, or add a column two_way."
)


def check_rounding(rounding: str) -> None:
    if rounding not in get_args(Rounding):
        hint = suggestion(rounding, get_args(Rounding))
        raise InputError(f"rounding must be floor, nearest, tenths or none, not {rounding!r}.{hint}")


def rounded(distances: NDArray[np.float64], rounding: str) -> NDArray[np.float64]:
    """Round distances down, to the nearest whole number (halves up), down to one decimal, or not at all."""
    check_rounding(rounding)
    if rounding == "none":
        return distances
    if rounding == "tenths":
        # The factor keeps a distance such as 2.3, which is stored as slightly less, at its own tenth.
        return np.floor(distances * 10 * (1 + 1e-15)) / 10
    return np.floor(distances + 0.5) if rounding == "nearest" else np.floor(distances)


def euclidean(coordinates: NDArray[np.float64], rounding: str = "none") -> NDArray[np.float64]:
    """Return the straight-line distance between every two points."""
    from scipy.spatial.distance import cdist

    return rounded(cdist(coordinates, coordinates), rounding)


def shortest_travel(travel: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the cost of the shortest path between every two nodes."""
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    # By default scipy reads a zero as no road.
    return np.asarray(shortest_path(csgraph_from_dense(travel, null_value=np.inf)))


def times_along_shortest_paths(
    travel: NDArray[np.float64], times: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the time of the cheapest path between every two nodes; among equally cheap paths, the least."""
    tails, heads = (ends.astype(np.int32) for ends in np.isfinite(travel).nonzero())
    roads = tails, heads, travel[tails, heads], times[tails, heads]
    return np.array([times_from(source, cost, *roads) for source, cost in enumerate(shortest_travel(travel))])


def times_from(
    source: int,
    cheapest: NDArray[np.float64],
    tails: NDArray[np.int32],
    heads: NDArray[np.int32],
    costs: NDArray[np.float64],
    times: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Return the least time to each node over the roads that lie on a `cheapest` path from `source`."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    on_path = cheapest[tails] + costs <= cheapest[heads] * (1 + 1e-12)
    roads = csr_array((times[on_path], (tails[on_path], heads[on_path])), (len(cheapest), len(cheapest)))
    return np.asarray(dijkstra(roads, indices=source))


def great_circle(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the kilometres over the globe between every two points of latitude and longitude."""
    latitude, longitude = np.radians(degrees).T
    on_sphere = [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    chords = euclidean(np.column_stack(on_sphere))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


def projected(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return kilometres east and north of the points' centre: a map for plots, whole across the date line."""
    latitude, longitude = np.radians(degrees).T
    direction = np.exp(1j * longitude)
    east = np.angle(direction * np.exp(-1j * np.angle(direction.sum())))
    return EARTH_RADIUS_KM * np.column_stack([east * np.cos(latitude.mean()), latitude - latitude.mean()])


def listed_roads_are_two_way(roads: Collection[tuple[int, int]]) -> bool | None:
    """Say whether from-to rows stand for both directions, or None where the rows leave that open."""
    from graphlib import CycleError, TopologicalSorter

    arcs = {(start, end) for start, end in roads if start != end}
    paired = sum((end, start) in arcs for start, end in arcs) // 2
    if 2 * paired >= len(arcs) - paired:
        return False
    order: TopologicalSorter[int] = TopologicalSorter()
    for start, end in arcs:
        order.add(end, start)
    try:
        order.prepare()
    except CycleError:
        return None
    # Taken as one-way, these roads would allow no round trip at all.
    return True
