"""The generalized savings heuristic: grow the tour by the market that saves most."""

import numpy as np

from heuristics.classic.steps.extension import complete
from heuristics.classic.steps.moves import addition, best_addition
from heuristics.classic.steps.tour import Plan
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Ints
from mtpp.solving.registry import method
from mtpp.solving.run import Run


@method(
    "gsh",
    title="Generalized savings",
    source="Golden, Levy and Dahl (1981), Omega 9, 439-445",
    fidelity="as described",
)
def generalized_savings(instance: Instance, run: Run) -> Routes | None:
    """Start at the market that is most often cheapest; insert the one that saves most, until none saves.

    saving(h) = what the products would cost less with h on the tour - the cheapest detour to h.
    """
    plan = Plan(instance, run)
    plan.apply(addition(plan, first_market(plan)))
    while move := best_addition(plan):
        plan.apply(move)
    return complete(plan)


def most_often_cheapest(plan: Plan) -> Ints:
    """Return the markets that have the lowest price for the largest number of products."""
    markets = plan.unvisited
    bargains = ((plan.prices == plan.prices.min(axis=0)) & (plan.supply > 0)).sum(axis=1)[markets]
    return markets[bargains == bargains.max()]


def first_market(plan: Plan) -> int:
    """Of `most_often_cheapest`, return the one with the least sum of prices; an unsold product is huge."""
    tied = most_often_cheapest(plan)
    sold = plan.supply[tied] > 0
    return tied[np.lexsort((plan.prices[tied].sum(axis=1, where=sold), -sold.sum(axis=1)))[0]]
