"""Ramesh's exact search through all tours in dictionary order."""

import importlib

import numpy as np

from heuristics.classic.ramesh import SOURCE
from heuristics.small_exact.common import ONE_VEHICLE, TIME_LIMIT, conclude, offer_closed, refuse_more_markets
from mtpp.plan.feasibility import least_purchase_cost
from mtpp.plan.routes import Routes
from mtpp.problem.distances import shortest_travel
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.registry import method
from mtpp.solving.run import Run

_MOST_MARKETS = 60


@method(
    "lexicographic",
    title="Lexicographic search",
    source=SOURCE,
    fidelity="after Ramesh",
    choices=[
        "the bound adds the lowest prices, and the way home past a seller of the product hardest to get"
    ],
    exact=True,
    supports=ONE_VEHICLE,
    time_limit=TIME_LIMIT,
)
def lexicographic(instance: Instance, run: Run) -> Routes | None:
    """Read tours as words over the markets, and go through them in dictionary order.

    The alphabet after each market is sorted by travel cost. A word whose bound reaches the best tour so
    far is skipped, with all the words that begin with it.
    """
    refuse_more_markets("lexicographic", instance, _MOST_MARKETS)
    with run.off_the_clock():
        importlib.import_module("scipy.sparse.csgraph")
    alphabet = 1 + instance.travel[:, 1:].argsort(axis=1, kind="stable")
    bounds, words = _Bounds(instance), 0
    waiting: list[tuple[float, tuple[int, ...], float]] = [(bounds.floor, (), instance.fleet.fixed_cost)]
    while waiting and not run.should_stop():
        bound, word, spent = waiting.pop()
        if bound >= run.best_objective:
            continue
        words += 1
        if word:
            offer_closed(run, word, spent, bounds.floor)
        last = word[-1] if word else DEPOT
        letters = np.array(
            [letter for letter in alphabet[last].tolist() if letter not in word], dtype=np.int64
        )
        spending = spent + instance.travel[last, letters]
        longer = zip(
            (spending + bounds.after(word, letters)).tolist(), letters.tolist(), spending, strict=True
        )
        waiting += reversed([(bound, (*word, letter), spent) for bound, letter, spent in longer])
    run.details["words"] = words
    return conclude(run, [bound for bound, *_ in waiting])


class _Bounds:
    """Lower bounds on the rest of the way and on all the purchases."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.floor = instance, least_purchase_cost(instance)
        paths = shortest_travel(instance.travel)
        self.home = paths[:, DEPOT]
        # What a product costs above its lowest price, if all of it is bought at one market.
        sold = instance.supply > 0
        self.surcharge = np.where(sold, 0.0, np.inf)
        if not instance.has_limited_stock:
            prices = np.where(
                sold & np.isfinite(paths[DEPOT] + self.home)[:, np.newaxis], instance.prices, np.inf
            )
            market, product = np.isfinite(prices).nonzero()
            above = prices[market, product] - prices.min(axis=0)[product]
            self.surcharge[market, product] = above * instance.demand[product]
        self.past_seller = np.array(
            [(self.surcharge + (row + self.home)[:, None]).min(axis=0) for row in paths]
        )

    def after(self, word: tuple[int, ...], letters: Ints) -> Floats:
        """Return a bound on what `word` plus each of `letters` costs beyond its travel so far."""
        instance, markets = self.instance, list(word)
        is_met = instance.supply[markets].sum(axis=0) >= instance.demand
        on_word = np.where(is_met, self.surcharge[markets].min(axis=0, initial=np.inf), np.inf)
        on_word[instance.demand == 0] = 0
        rest = np.minimum(self.past_seller[letters], self.home[letters, np.newaxis] + on_word)
        return self.floor + rest.max(axis=1)
