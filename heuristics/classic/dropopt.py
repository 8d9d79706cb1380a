"""Dropopt: take a few markets out of the tour, rebuild it, and keep the result if it is cheaper."""

import numpy as np

from heuristics.classic.gsh import first_market, generalized_savings
from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import addition, best_addition, best_drop, reorder
from heuristics.classic.steps.tour import Move, Tour
from mtpp.errors import whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run


@method(
    "dropopt",
    title="Drop and rebuild",
    source="Teeninga and Volgenant (2004), Computers and Operations Research 31, 139-150",
    fidelity="after Teeninga and Volgenant",
    choices=[
        "where no plan is given it starts from that of GSH, and does no pre-processing",
        "for a fleet, GSH's tour is split both as it is and after rebuilding; the better plan is the start",
        "the markets taken out are 1 to 3 consecutive stops, which return only if a demand needs them",
        "the tour is rebuilt by the steps of GSH and TRH, and reordered after each pass",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def dropopt(instance: Instance, run: Run, *, length: int = 3, finish: bool = True) -> Routes | None:
    """Take out each stretch of up to `length` stops and rebuild the plan, while that saves."""
    whole_number("The option length of dropopt", length, minimum=1)
    if (start := run.start or starting_plan(instance, run, length, finish)) is None:
        return None
    tour = Tour(instance, run, start)
    rebuild_stretches(tour, length)
    return complete(tour, finish)


def starting_plan(instance: Instance, run: Run, length: int, finish: bool) -> Routes | None:
    """Return the plan of GSH or, where that is better for a fleet, the split of its rebuilt tour.

    A cheaper tour can split into dearer routes, so neither is always the better one.
    """
    earlier = len(run.steps)
    plain = generalized_savings(instance, run, finish=finish)
    if instance.fleet.vehicles == 1 or run.should_stop():
        return plain
    objective, steps, run.steps[earlier:] = run.best_objective, run.steps[earlier:], []
    tour = Tour(instance, run)
    tour.apply(addition(tour, first_market(tour)))
    while move := best_addition(tour):
        tour.apply(move)
    rebuild_stretches(tour, length)
    complete(tour, finish)
    if run.best_objective == objective:
        run.steps[earlier:] = steps
    return run.best


def rebuild_stretches(tour: Tour, length: int) -> None:
    """Try `rebuild` on every stretch of up to `length` stops, until a whole pass saves nothing."""
    improved = True
    while improved:
        improved = False
        for size in range(1, min(length, len(tour.stops)) + 1):
            place = 1
            while place + size < len(tour.stops) and not tour.run.should_stop():
                improved |= rebuild(tour, place, size)
                place += 1
        improved |= reorder(tour)


def rebuild(tour: Tour, place: int, size: int) -> bool:
    """Take out `size` stops from `place` on and rebuild without them. Undo it unless it saves; say which."""
    routes, cost = tour.routes, tour.cost
    taken = tour.stops[place : place + size]
    if np.any(taken == tour.depot):
        return False
    for _ in taken:
        tour.remove(place)
    while move := best_addition(tour, barred=taken):
        tour.change(move)
    while move := best_drop(tour, verify=False):
        tour.change(move)
    if saving := tour.confirmed_saving(routes, cost):
        tour.record(Move("rebuild", int(taken[0]), saving))
        return True
    tour.set_routes(routes)
    return False
