"""The generalized savings heuristic: grow the tour by the market that saves most."""

import numpy as np

from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import addition, best_addition
from heuristics.classic.steps.tour import Tour
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Ints
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run


@method(
    "gsh",
    title="Generalized savings",
    source="Golden, Levy and Dahl (1981), Omega 9, 439-445",
    fidelity="as described",
    supports=ALL_FEATURES,
)
def generalized_savings(instance: Instance, run: Run, *, finish: bool = True) -> Routes | None:
    """Start at the market that is most often cheapest; insert the one that saves most, until none saves.

    saving(h) = what the products would cost less with h on the tour - the cheapest detour to h.
    A missing unit outweighs any cost, so until none is missing only the markets that hold most compete.
    """
    tour = Tour(instance, run)
    tour.apply(addition(tour, first_market(tour)))
    while move := best_addition(tour):
        tour.apply(move)
    return complete(tour, finish)


def most_often_cheapest(tour: Tour) -> Ints:
    """Return the markets that have the lowest price for the largest number of products."""
    markets = tour.unvisited
    lowest_prices = ((tour.prices == tour.prices.min(axis=0)) & (tour.supply > 0)).sum(axis=1)[markets]
    return markets[lowest_prices == lowest_prices.max()]


def first_market(tour: Tour) -> int:
    """Of `most_often_cheapest`, return the one with the least sum of prices; an unsold product is huge."""
    tied = most_often_cheapest(tour)
    sold = tour.supply[tied] > 0
    return tied[np.lexsort((tour.prices[tied].sum(axis=1, where=sold), -sold.sum(axis=1)))[0]]
