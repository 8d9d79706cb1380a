"""Dropopt: take a few markets out of the tour, rebuild it, and keep the result if it is cheaper."""

import numpy as np

from heuristics.classic.gsh import generalized_savings
from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import best_addition, best_drop, reorder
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
        "where no plan is given it starts from that of GSH, split for a fleet, and does no pre-processing",
        "the markets taken out are 1 to 3 consecutive stops, which return only if a demand needs them",
        "the tour is rebuilt by the steps of GSH and TRH, and reordered after each pass",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def dropopt(instance: Instance, run: Run, *, length: int = 3, finish: bool = True) -> Routes | None:
    """Try `rebuild` on every stretch of up to `length` stops, until a whole pass saves nothing."""
    whole_number("The option length of dropopt", length, minimum=1)
    if (start := run.start or generalized_savings(instance, run, finish=finish)) is None:
        return None
    tour = Tour(instance, run, start)
    improved = True
    while improved:
        improved = False
        for size in range(1, min(length, len(tour.stops)) + 1):
            place = 1
            while place + size < len(tour.stops) and not run.should_stop():
                improved |= rebuild(tour, place, size)
                place += 1
        improved |= reorder(tour)
    return complete(tour, finish)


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
