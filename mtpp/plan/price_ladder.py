"""The offers of each product as a ladder of prices, which prices a set of markets without naming who buys."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtpp.plan.checker import rounding_slack
from mtpp.plan.purchasing import fill_by_price
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints


class Ladder(NamedTuple):
    """Offers by product and rising price, and a rung wherever the price rises.

    The offers ``first[r]:last[r]`` lie below rung `r`. Each unit that they do not supply pays `rise[r]` more.
    The top rung of a product has an infinite rise: its demand must be met. The stock of markets that every
    plan visits is left out of `stock` and already taken off `wanted`.
    """

    market: Ints
    stock: Floats
    first: Ints
    last: Ints
    wanted: Floats
    rise: Floats

    def below(self, amounts: Floats) -> Floats:
        """Sum an amount for each offer over the offers below each rung."""
        running = np.append(0.0, amounts.cumsum())
        return running[self.last] - running[self.first]

    def stock_by_market(self, rungs: Ints, nodes: int, stock: Floats | None = None) -> Floats:
        """Return what each node holds below each of these rungs."""
        counts = self.last[rungs] - self.first[rungs]
        offers = np.arange(counts.sum()) + (self.last[rungs] - counts.cumsum()).repeat(counts)
        table = np.zeros((len(rungs), nodes))
        amounts = self.stock if stock is None else stock
        table[np.arange(len(rungs)).repeat(counts), self.market[offers]] = amounts[offers]
        return table

    def with_copies(self, node_of: Ints) -> "Ladder":
        """Return the ladder with each offer at every copy of its market, given by a row of `node_of`."""
        copies = len(node_of)
        return self._replace(
            market=node_of[:, self.market].T.ravel(),
            stock=self.stock.repeat(copies),
            first=self.first * copies,
            last=self.last * copies,
        )

    def with_rungs(self, chosen: NDArray[np.bool_]) -> "Ladder":
        return Ladder(
            self.market,
            self.stock,
            self.first[chosen],
            self.last[chosen],
            self.wanted[chosen],
            self.rise[chosen],
        )


def required_markets(instance: Instance) -> NDArray[np.bool_]:
    """Mark the markets that every plan visits: by a rule, or because some demand needs them."""
    spare = instance.supply.sum(axis=0) - instance.demand
    return np.asarray((instance.supply > np.maximum(spare, 0)).any(axis=1) | instance.must_visit)


def lowest_prices(instance: Instance) -> Floats:
    """Return each product's lowest price. For precision, models count only what is paid above it."""
    return np.where(instance.demand > 0, instance.prices.min(axis=0), 0.0)


def surcharges(instance: Instance) -> Floats:
    """Return how far each price lies above the product's lowest, and 0 where there is no offer."""
    above = np.zeros(instance.prices.shape)
    return np.subtract(instance.prices, lowest_prices(instance), out=above, where=instance.supply > 0)


def spending_limit(instance: Instance) -> float:
    """Return the most that purchases may cost: the budget, rounded down where prices are whole."""
    assert instance.budget is not None
    limit = instance.budget + rounding_slack(instance.budget)
    return float(np.floor(limit)) if are_whole(instance.prices) else limit


def exceeds_budget(instance: Instance, allowed: NDArray[np.bool_]) -> bool:
    """Whether the cheapest purchases at these nodes, if they suffice at all, already break a budget."""
    if instance.budget is None:
        return False
    market, product, quantity = fill_by_price(instance, np.flatnonzero(allowed))
    spent = float((instance.prices[market, product] * quantity).sum())
    return spent > instance.budget + 1.01 * rounding_slack(instance.budget)


def are_whole(costs: Floats) -> bool:
    return bool((costs == np.floor(costs)).all())


def price_ladder(instance: Instance) -> Ladder:
    market, product = np.nonzero(instance.supply)
    order = np.lexsort((instance.prices[market, product], product))
    market, product = market[order], product[order]
    price, stock = instance.prices[market, product], instance.supply[market, product].astype(float)
    rise = np.where(np.diff(product, append=-1) != 0, np.inf, np.diff(price, append=0.0))
    (ends,) = np.nonzero(rise > 0)
    first = np.searchsorted(product, product[ends])
    sure = required_markets(instance)[market]
    ladder = Ladder(
        market, stock * ~sure, first, ends + 1, instance.demand[product[ends]].astype(float), rise[ends]
    )
    ladder = ladder._replace(wanted=ladder.wanted - ladder.below(stock * sure))
    return ladder.with_rungs(ladder.wanted > 0)
