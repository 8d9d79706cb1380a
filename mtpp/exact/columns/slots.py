"""Cuts the open demand into the slots that the baskets of the labels consist of."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mtpp.formulation import RouteMaster
from mtpp.problem.validation import Floats, Ints

if TYPE_CHECKING:
    from mtpp.exact.columns.kernels.purchases import Offers


class Slots(NamedTuple):
    """By slot: its group of products, its place in the group, its units, and the slots each node fills."""

    group: Ints
    rank: Ints
    width: Ints
    filled: Ints

    def write(self, offers: "Offers", profit: Floats) -> None:
        """Hand the kernels the slots on which some market makes a profit, the highest first."""
        best = profit.max(axis=0)[self.group]
        live = np.argsort(-best, kind="stable")[: np.count_nonzero(best > 0)]
        offers.slots = count = len(live)
        offers.stacked = bool(self.rank[live].any())
        offers.width[:count], offers.rank[:count] = self.width[live], self.rank[live]
        offers.profit[:-1, :count] = np.maximum(profit[:, self.group[live]], 0.0)
        if offers.stacked:
            offers.filled[:-1, :count] = self.filled[:, live]

    def most_gain(self, profit: Floats, capacity: float) -> float:
        """Return what a vehicle would gain if every unit had its product's highest profit."""
        best = profit.max(axis=0, initial=0.0)[self.group]
        order = np.argsort(-best)
        width = self.width[order]
        return float(best[order] @ np.clip(capacity - (width.cumsum() - width), 0, width)) * (1 + 1e-14)


def slot_counts(model: RouteMaster) -> tuple[Ints, Ints]:
    """Return by group the widest slot that divides its demand and stocks, and how many one load needs."""
    left = model.left
    width = np.gcd.reduce(np.vstack([left.demand, left.supply]), axis=0)
    return width, -(-np.minimum(left.demand, model.capacities.max()) // width)


def slots_of(model: RouteMaster) -> Slots:
    width, counts = slot_counts(model)
    group = np.arange(len(counts)).repeat(counts)
    rank = np.arange(len(group)) - (counts.cumsum() - counts)[group]
    return Slots(group, rank, width[group], (model.left.supply // width)[:, group])
