"""The tour reduction heuristic: shrink a feasible tour by the market whose removal saves most."""

from typing import Literal

import numpy as np

from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import best_drop, cheapest_sellers, reorder, visit
from heuristics.classic.steps.tour import Tour
from mtpp.errors import whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Ints
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

Initial = Literal["cheapest", "adjusted-cheapest", "nearest-cheapest"]


@method(
    "trh",
    title="Tour reduction",
    source="Ong (1982), Operations Research Letters 1, 201-205; other starts after Pearn and Chien (1998)",
    fidelity="as described",
    choices=[
        "Ong allows any feasible start: ours visits the cheapest seller of each product",
        "the starting markets are inserted in list order, each at its cheapest place",
        "nearest-cheapest adds the 5 markets nearest the depot",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def tour_reduction(
    instance: Instance,
    run: Run,
    *,
    initial: Initial = "cheapest",
    nearest: int = 5,
    resequence: bool = False,
    finish: bool = True,
) -> Routes | None:
    """Start from a feasible tour; drop the market whose removal saves most, until none saves.

    saving(h) = the travel saved by skipping h - what its products cost more on the rest of the tour.

    Parameters
    ----------
    initial
        The starting markets, where no plan is given: the cheapest sellers; those and each product's seller
        with the least price plus travel from the depot; or those and the `nearest` markets to the depot.
    resequence
        Shorten the tour when no drop saves, and go on dropping.
    """
    whole_number("The option nearest of trh", nearest)
    tour = Tour(instance, run)
    if not tour.is_given:
        visit(tour, starting_markets(tour, initial, nearest))
    while True:
        while move := best_drop(tour):
            tour.apply(move)
        if not (resequence and reorder(tour)):
            return complete(tour, finish)


def starting_markets(tour: Tour, initial: Initial, nearest: int) -> Ints:
    markets, from_depot = cheapest_sellers(tour), tour.travel[tour.depot]
    if initial == "adjusted-cheapest":
        adjusted = (tour.prices + from_depot[:, np.newaxis]).argmin(axis=0)
        return np.union1d(markets, adjusted[tour.demand > 0])
    if initial == "nearest-cheapest":
        return np.union1d(
            markets, tour.unvisited[from_depot[tour.unvisited].argsort(kind="stable")[:nearest]]
        )
    return markets
