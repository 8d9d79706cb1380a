"""The commodity adding heuristic: take the products one at a time, and extend the tour for each."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from heuristics.classic.steps.extension import complete
from heuristics.classic.steps.moves import addition, keep_best, largest_saving
from heuristics.classic.steps.tour import Move, Plan
from mtpp.errors import whole_number
from mtpp.plan.checker import rounding_slack
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.registry import method
from mtpp.solving.run import Run

Order = Literal["list", "random", "sequence"]


@method(
    "cah",
    title="Commodity adding",
    source="Pearn and Chien (1998), Computers and Operations Research 25, 879-885",
    fidelity="after Pearn and Chien",
    choices=[
        "markets are not exchanged, and no improvement follows",
        "a seller is judged on the product in hand; with limited stocks, on those handled so far",
        "while a product is short, the seller with the least cost for each missing unit joins",
        "order=sequence starts the list at evenly spaced products",
    ],
)
def commodity_adding(
    instance: Instance, run: Run, *, order: Order = "list", tries: int = 10
) -> Routes | None:
    """For each product in turn, insert the seller that makes it cheapest to get, detour included.

    saving(h) = what this product would cost less with h on the tour - the cheapest detour to h.

    Parameters
    ----------
    order
        Take the products as listed; or keep the best tour from `tries` shuffles or rotations of the list.
    """
    whole_number("The option tries of cah", tries, minimum=1)
    plan = Plan(instance, run)
    keep_best(plan, product_orders(run, order, tries), lambda products: add_commodities(plan, products))
    return complete(plan)


def add_commodities(plan: Plan, products: Ints) -> None:
    # With limited stocks, a seller also gets credit for the products handled earlier.
    earlier, credit = np.zeros(len(products), dtype=bool), np.zeros(len(plan.travel))
    for product in products:
        if plan.run.should_stop():
            break
        while move := best_seller(plan, product, earlier, credit):
            plan.apply(move)
        if plan.instance.has_limited_stock:
            sellers = unvisited_sellers(plan, product)
            earlier[product] = True
            credit[sellers] += plan.ladder.product_gains(sellers, product)


def best_seller(plan: Plan, product: int, earlier: np.ndarray, credit: Floats) -> Move | None:
    """Return the insertion that `product` needs, or else the seller of it that saves most, if any saves.

    `credit` only shrinks as the tour grows, so it is brought up to date for the likely winners alone.
    """
    ladder, sellers = plan.ladder, unvisited_sellers(plan, product)
    missing = ladder.shortfall[product]
    gains, detours = ladder.product_gains(sellers, product), plan.detours(sellers)
    units = np.minimum(plan.supply[sellers, product], missing or 1)

    def savings(some: Ints) -> Floats:
        if earlier.any():
            credit[sellers[some]] = ladder.gains_among(sellers[some], earlier)
        return (gains + credit[sellers] - detours)[some] / units[some]

    least = -np.inf if missing else rounding_slack(gains.max(initial=0))
    best = largest_saving((gains + credit[sellers] - detours) / units, savings, above=least)
    if best is None or plan.run.should_stop():
        return None
    move = addition(plan, sellers[best], gains[best] + credit[sellers[best]])
    return move if missing else move._replace(action="add")


def unvisited_sellers(plan: Plan, product: int) -> Ints:
    return ((plan.supply[:, product] > 0) & ~plan.ladder.visited).nonzero()[0]


def product_orders(run: Run, order: Order, tries: int) -> Iterable[Ints]:
    products = np.arange(len(run.instance.products))
    if order == "random":
        return (run.rng.permutation(products) for _ in range(tries))
    rotations = min(tries, len(products)) if order == "sequence" else 1
    return (np.roll(products, -(turn * len(products) // rotations)) for turn in range(rotations))
