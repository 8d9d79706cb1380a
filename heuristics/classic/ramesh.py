"""The first two algorithms for the problem: a greedy tour, and an exact search in dictionary order."""

import importlib

import numpy as np

from heuristics.classic.steps.extension import complete
from heuristics.classic.steps.moves import addition
from heuristics.classic.steps.tour import Move, Plan
from heuristics.small_exact import common as small
from mtpp.plan.checker import rounding_slack
from mtpp.plan.feasibility import least_purchase_cost
from mtpp.plan.routes import Routes
from mtpp.problem.distances import shortest_travel
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.registry import method
from mtpp.solving.run import Run

SOURCE = "Ramesh (1981), Journal of the Operational Research Society of India 18, 78-91"
_MOST_MARKETS = 60


@method(
    "near-neighbour",
    title="Near neighbour",
    source=SOURCE,
    fidelity="after Ramesh",
    choices=["a market is worth the drive if it holds a missing unit or, once none is missing, saves money"],
)
def near_neighbour(instance: Instance, run: Run) -> Routes | None:
    """Drive on from the last stop to the nearest market that is worth it, until none is."""
    plan = Plan(instance, run)
    while not run.should_stop() and (move := next_stop(plan)):
        plan.apply(move)
    return complete(plan)


def next_stop(plan: Plan) -> Move | None:
    travel, markets, last = plan.travel, plan.unvisited, plan.stops[-2]
    extra = (
        travel[last] + travel[:, DEPOT] - travel[last, DEPOT] + plan.is_empty * plan.instance.fleet.fixed_cost
    )
    if plan.is_short:
        markets = markets[plan.ladder.cover()[markets] > 0]
    else:
        markets = markets[plan.ladder.gain_ceiling[markets] > extra[markets]]
        markets = markets[plan.ladder.gains(markets) - extra[markets] > rounding_slack(plan.cost)]
    if not len(markets):
        return None
    nearest = markets[[travel[last, markets].argmin()]]
    saving = (plan.ladder.gains(nearest) - extra[nearest])[0]
    return addition(plan, nearest[0])._replace(saving=saving, place=len(plan.stops) - 1)


@method(
    "lexicographic",
    title="Lexicographic search",
    source=SOURCE,
    fidelity="after Ramesh",
    choices=[
        "the bound adds the lowest prices, and the way home past a seller of the product hardest to get"
    ],
    exact=True,
    supports=small.ONE_VEHICLE,
    time_limit=small.TIME_LIMIT,
)
def lexicographic(instance: Instance, run: Run) -> Routes | None:
    """Read tours as words over the markets, and go through them in dictionary order.

    The alphabet after each market is sorted by travel cost. A word whose bound reaches the best tour so
    far is skipped, with all the words that begin with it.
    """
    small.refuse_more_markets("lexicographic", instance, _MOST_MARKETS)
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
            small.offer_closed(run, word, spent, bounds.floor)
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
    return small.conclude(run, [bound for bound, *_ in waiting])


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
