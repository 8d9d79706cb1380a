"""The commodity adding heuristic: take the products one at a time, and extend the tour for each."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import addition, keep_best, largest_saving
from heuristics.classic.steps.tour import Move, Tour
from mtpp.errors import whole_number
from mtpp.plan.checker import rounding_slack
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

Order = Literal["list", "scarcest", "random", "sequence"]


@method(
    "cah",
    title="Commodity adding",
    source="Pearn and Chien (1998), Computers and Operations Research 25, 879-885",
    fidelity="after Pearn and Chien",
    choices=[
        "in the exchange, earlier products move to the new seller, and the markets that this frees leave",
        "without it a seller is judged on the product in hand; with limited stocks, on those handled so far",
        "while a product is short, the seller with the least cost for each missing unit joins",
        "order=sequence starts the list at evenly spaced products; order=scarcest is our own",
        "no improvement follows",
    ],
    supports=ALL_FEATURES,
)
def commodity_adding(
    instance: Instance,
    run: Run,
    *,
    order: Order = "list",
    tries: int = 10,
    exchange: bool = True,
    finish: bool = True,
) -> Routes | None:
    """For each product in turn, insert the seller that makes it cheapest to get, detour included.

    saving(h) = what the products handled so far would cost less with h on the tour - the cheapest detour.

    Parameters
    ----------
    order
        Take the products as listed, or those with the least supply for their demand first; or keep the best
        tour from `tries` shuffles or rotations of the list.
    exchange
        Let a new seller take over earlier products, and replace the markets that sold them.
    """
    whole_number("The option tries of cah", tries, minimum=1)
    tour = Tour(instance, run)
    keep_best(
        tour, product_orders(tour, order, tries), lambda products: add_commodities(tour, products, exchange)
    )
    return complete(tour, finish)


def add_commodities(tour: Tour, products: Ints, exchange: bool) -> None:
    # A seller's credit is at least what it would save on the earlier products.
    earlier, credit = np.zeros(len(products), dtype=bool), np.zeros(len(tour.travel))
    for product in products:
        if tour.run.should_stop():
            break
        while move := best_seller(tour, product, earlier, credit):
            tour.apply(move)
            while exchange and (move := replaced_market(tour, product, earlier)):
                tour.apply(move)
                credit[:] = np.inf if earlier.any() else 0.0
        if exchange or tour.instance.has_limited_stock:
            sellers = unvisited_sellers(tour, product)
            earlier[product] = True
            credit[sellers] += tour.ladder.product_gains(sellers, product)


def best_seller(tour: Tour, product: int, earlier: np.ndarray, credit: Floats) -> Move | None:
    """Return the insertion that `product` needs, or else the seller of it that saves most, if any saves.

    `credit` is an upper bound, so it is made exact for the likely winners alone.
    """
    ladder, sellers = tour.ladder, unvisited_sellers(tour, product)
    missing = ladder.shortfall[product]
    gains, detours = ladder.product_gains(sellers, product), tour.detours(sellers)
    units = np.minimum(tour.supply[sellers, product], missing or 1)

    def savings(some: Ints) -> Floats:
        if earlier.any():
            credit[sellers[some]] = ladder.gains_among(sellers[some], earlier)
        return (gains + credit[sellers] - detours)[some] / units[some]

    least = -np.inf if missing else rounding_slack(gains.max(initial=0))
    best = largest_saving((gains + credit[sellers] - detours) / units, savings, above=least)
    if best is None or tour.run.should_stop():
        return None
    move = addition(tour, sellers[best], gains[best] + credit[sellers[best]])
    return move if missing else move._replace(action="add")


def replaced_market(tour: Tour, product: int, earlier: np.ndarray) -> Move | None:
    """Return the drop that saves most on the products handled so far, if any saves."""
    places, handled = 1 + tour.stops[1:-1].argsort(), earlier.copy()
    handled[product] = True
    savings = tour.shortcuts(places) - tour.ladder.losses_among(tour.stops[places], handled)
    best = savings.argmax()
    if savings[best] <= rounding_slack(tour.cost):
        return None
    return Move("drop", int(tour.stops[places[best]]), savings[best], int(places[best]))


def unvisited_sellers(tour: Tour, product: int) -> Ints:
    return ((tour.supply[:, product] > 0) & ~tour.ladder.visited).nonzero()[0]


def product_orders(tour: Tour, order: Order, tries: int) -> Iterable[Ints]:
    products = np.arange(len(tour.demand))
    if order == "scarcest":
        return [(tour.supply.sum(axis=0) / np.maximum(tour.demand, 1)).argsort(kind="stable")]
    if order == "random":
        return (tour.run.rng.permutation(products) for _ in range(tries))
    rotations = min(tries, len(products)) if order == "sequence" else 1
    return (np.roll(products, -(turn * len(products) // rotations)) for turn in range(rotations))
