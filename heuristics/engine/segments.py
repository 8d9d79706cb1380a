"""The summary of consecutive stops. Two summaries join in constant time (Vidal et al. 2013).

A vehicle that arrives after a place has closed is taken back to its closing time, and `lateness` adds up
how far. So a late route still has a schedule, and a measure of how late it is.
"""

from typing import NamedTuple

from mtpp._numba.bundle import Reals
from mtpp._numba.kernels import inlined, lesser


class Segment(NamedTuple):
    distance: float
    duration: float  # the least, waiting included
    lateness: float
    earliest: float  # the first and last start of service at the first stop that give that duration
    latest: float
    unloaded: float  # returns
    loaded: float  # purchases
    peak: float  # the most of both on board


@inlined
def greater(one: float, other: float) -> float:
    return -lesser(-one, -other)


@inlined
def join(first: Segment, second: Segment, distance: float, time: float) -> Segment:
    """Return the summary of `first`, a leg of this distance and time, and then `second`."""
    elapsed = first.duration - first.lateness + time
    wait = greater(second.earliest - elapsed - first.latest, 0.0)
    late = greater(first.earliest + elapsed - second.latest, 0.0)
    return Segment(
        first.distance + distance + second.distance,
        first.duration + time + wait + second.duration,
        first.lateness + late + second.lateness,
        greater(second.earliest - elapsed, first.earliest) - wait,
        lesser(second.latest - elapsed, first.latest) + late,
        first.unloaded + second.unloaded,
        first.loaded + second.loaded,
        greater(first.peak + second.unloaded, first.loaded + second.peak),
    )


@inlined
def read(row: Reals) -> Segment:
    return Segment(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


@inlined
def write(row: Reals, segment: Segment) -> None:
    row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7] = segment
