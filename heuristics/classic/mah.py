"""The market adding heuristic: serve first the product that is dearest to get, then improve."""

import numpy as np

from heuristics.classic.steps.extension import complete
from heuristics.classic.steps.moves import addition, best_addition, best_drop, reorder
from heuristics.classic.steps.tour import Plan
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import method
from mtpp.solving.run import Run


@method(
    "mah",
    title="Market adding",
    source="Laporte, Riera-Ledesma and Salazar-González (2003), Operations Research 51(6)",
    fidelity="after Laporte, Riera-Ledesma and Salazar-González",
    choices=[
        "the tour starts empty, not from the solution of a linear program",
        "the improvement repeats three descents: drops, additions, and 2-opt with moves of single stops",
    ],
)
def market_adding(instance: Instance, run: Run, *, improve: bool = True) -> Routes | None:
    """While a product is short, take the one whose best unvisited offer is dearest, and insert that seller.

    Parameters
    ----------
    improve
        Then improve the set of markets and the route in turn. The purchases follow each change.
    """
    plan = Plan(instance, run)
    offers = plan.prices.T.copy()  # a row for each product; visited markets are struck out
    seller = offers.argmin(axis=1)
    while plan.is_short and not run.should_stop():
        short = plan.ladder.shortfall.nonzero()[0]
        market = seller[short[offers[short, seller[short]].argmax()]]
        plan.apply(addition(plan, market))
        offers[:, market] = np.inf
        seller[seller == market] = offers[seller == market].argmin(axis=1)
    while improve and not plan.is_empty:
        steps = len(run.steps)
        for best_move in (best_drop, best_addition):
            while move := best_move(plan):
                plan.apply(move)
        reorder(plan)
        improve = len(run.steps) > steps
    return complete(plan)
