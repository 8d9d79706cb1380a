"""From one tour to a route for each vehicle. This loads no compiler until it is used."""

from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from mtpp.plan.purchasing import fill_by_price
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Ints

if TYPE_CHECKING:
    from heuristics.engine.plan import Moves, Plan

_ROTATIONS = 3


def vehicles_needed(instance: Instance) -> int:
    """Return the fewest vehicles that can carry the demand."""
    capacity = instance.fleet.capacity
    return 1 if capacity is None else max(-(-instance.total_demand // capacity), 1)


def split(moves: "Moves", tour: Ints) -> "Plan":
    """Cut the tour into routes of equal load. The plan may need repair."""
    return min(_cuts(moves, tour), key=attrgetter("value"))


def splits(moves: "Moves", tour: Ints) -> Iterator["Plan"]:
    """Yield the cuts of `split` from several starting points, and then a plan that is built by insertion.

    Cuts see only the loads. Insertion sees every rule, and so suits opening hours and several depots.
    """
    shifts = np.arange(_ROTATIONS) * len(tour) // (_ROTATIONS * vehicles_needed(moves.run.instance))
    for shift in np.unique(shifts):
        yield from _cuts(moves, np.roll(tour, -shift))
    plan = moves.plan()
    for market in tour:
        if moves.run.should_stop():
            return
        plan = plan.add(market)
    yield plan


def _cuts(moves: "Moves", tour: Ints) -> Iterator["Plan"]:
    """Cut for as few vehicles of each size as can carry the demand, and for as many as must go out."""
    instance = moves.run.instance
    market, _, quantity = fill_by_price(instance, np.unique(tour))
    units = (
        np.bincount(market, quantity, len(instance.nodes))[tour] + 1e-6
    )  # a stop that sells nothing counts
    share = (units.cumsum() - units / 2) / units.sum()
    counts = {-(-instance.total_demand // kind.capacity) for kind in instance.vehicle_types if kind.capacity}
    counts |= {vehicles_needed(instance), moves.problem.fewest_routes}
    for count in np.unique(np.clip(list(counts), 1, moves.vehicles)):
        yield moves.plan(np.split(tour, share.searchsorted(np.arange(1, count) / count))).resequence()
