"""The market adding heuristic: serve first the product that is most expensive to get, then improve."""

import numpy as np

from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import addition, best_addition, best_drop, exchange_market, reorder
from heuristics.classic.steps.tour import Tour
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run


@method(
    "mah",
    title="Market adding",
    source="Laporte, Riera-Ledesma and Salazar-González (2003), Operations Research 51(6)",
    fidelity="after Laporte, Riera-Ledesma and Salazar-González",
    choices=[
        "the tour starts empty, not from the solution of a linear program",
        "the improvement repeats drops, additions, exchanges, and 2-opt with moves of single stops",
    ],
    role="construct",
    supports=ALL_FEATURES,
)
def market_adding(
    instance: Instance, run: Run, *, improve: bool = True, exchange: bool = True, finish: bool = True
) -> Routes | None:
    """While a product is short, take the one whose best unvisited offer costs most, and insert that seller.

    Parameters
    ----------
    improve
        Then improve the set of markets and the route in turn. The purchases follow each change.
    exchange
        Let that improvement also replace a market by an unvisited one.
    """
    tour = Tour(instance, run)
    offers = tour.prices.T.copy()  # a row for each product; visited markets are set to inf
    seller = offers.argmin(axis=1)
    while tour.is_short and not run.should_stop():
        short = tour.ladder.shortfall.nonzero()[0]
        market = seller[short[offers[short, seller[short]].argmax()]]
        tour.apply(addition(tour, market))
        offers[:, market] = np.inf
        seller[seller == market] = offers[seller == market].argmin(axis=1)
    while improve and not tour.is_empty:
        steps = len(run.steps)
        for best_move in (best_drop, best_addition):
            while move := best_move(tour):
                tour.apply(move)
        for place in range(1, len(tour.stops) - 1) if exchange else ():
            exchange_market(tour, place)
        reorder(tour)
        improve = len(run.steps) > steps
    return complete(tour, finish)
