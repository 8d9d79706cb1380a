"""The tour reduction heuristic: shrink a feasible tour by the market whose removal saves most."""

from typing import Literal

import numpy as np

from heuristics.classic.steps.extension import complete
from heuristics.classic.steps.moves import best_drop, cheapest_sellers, reorder, visit
from heuristics.classic.steps.tour import Plan
from mtpp.errors import whole_number
from mtpp.plan.routes import Routes
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Ints
from mtpp.solving.registry import method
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
)
def tour_reduction(
    instance: Instance, run: Run, *, initial: Initial = "cheapest", nearest: int = 5, resequence: bool = False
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
    plan = Plan(instance, run)
    if plan.is_empty:
        visit(plan, starting_markets(plan, initial, nearest))
    while True:
        while move := best_drop(plan):
            plan.apply(move)
        if not (resequence and reorder(plan)):
            return complete(plan)


def starting_markets(plan: Plan, initial: Initial, nearest: int) -> Ints:
    markets, from_depot = cheapest_sellers(plan), plan.travel[DEPOT]
    if initial == "adjusted-cheapest":
        adjusted = (plan.prices + from_depot[:, np.newaxis]).argmin(axis=0)
        return np.union1d(markets, adjusted[plan.instance.demand > 0])
    if initial == "nearest-cheapest":
        return np.union1d(
            markets, plan.unvisited[from_depot[plan.unvisited].argsort(kind="stable")[:nearest]]
        )
    return markets
