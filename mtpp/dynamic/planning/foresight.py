"""What routes can buy when all falls are known, and the best such plan so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtpp.dynamic.planning.plans import earliest_departure
from mtpp.dynamic.planning.purchasing import Calls, best_purchases
from mtpp.dynamic.scenario import Falls
from mtpp.plan.routes import Trip
from mtpp.plan.schedule import schedule_from
from mtpp.problem.clock import TOLERANCE
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints


class Priced(NamedTuple):
    """A plan, with the units that each trip buys, call by product."""

    unmet: int
    cost: float
    trips: list[Trip]
    bought: list[Ints]


class Foresight:
    """The useful stock of each market as a step function of time.

    A fall takes less than its units only if it empties the offer, and then nothing is bought afterwards. So
    purchases fit an offer exactly if their sum is at most what the falls alone leave at the last of them.
    To be early therefore never hurts, and each vehicle leaves as early as it can.

    Attributes
    ----------
    times, supplies
        For each node: when its supply changes, and the supply of each product at first and after each change.
    """

    def __init__(self, instance: Instance, falls: Falls) -> None:
        self.instance = instance
        self.best: Priced | None = None
        self.times: list[Floats] = []
        self.supplies: list[Ints] = []
        for node, stock in enumerate(instance.stock):
            own = falls.take(falls.market == node)
            times, step = np.unique(own.time, return_inverse=True)
            taken = np.zeros((len(times) + 1, len(stock)), dtype=np.int64)
            np.add.at(taken, (step + 1, own.product), own.units)
            supplies = np.clip(stock - taken.cumsum(axis=0), 0, instance.demand)
            changes = np.diff(supplies, axis=0).any(axis=1)
            self.times.append(times[changes])
            self.supplies.append(supplies[np.append(True, changes)])

    def supply(self, market: int, time: float) -> Ints:
        return self.supplies[market][self.times[market].searchsorted(time * (1 + TOLERANCE), side="right")]

    def priced(self, trips: Sequence[Trip], buyers: NDArray[np.bool_] | None = None) -> Priced:
        """Buy as well as possible along valid trips.

        `buyers` marks, call by product, who may buy at a market with several calls. By default those may
        who find as much as the first, which is best unless a later vehicle should take some of what is left.
        """
        instance = self.instance
        calls = Calls.of(instance, [(trip.type, 0, trip.markets) for trip in trips])
        starts = [start for trip in trips for start in self.starts(trip)]
        found = np.array(list(map(self.supply, calls.market.tolist(), starts)), dtype=np.int64)
        found, stock = found.reshape(-1, len(instance.products)), np.zeros_like(instance.stock)
        np.maximum.at(stock, calls.market, found)
        buyers = found == stock[calls.market] if buyers is None else buyers & (found > 0)
        np.minimum.at(stock, calls.market, np.where(buyers, found, instance.demand))
        prices = np.where(buyers, instance.prices[calls.market], np.inf)
        units = best_purchases(calls, instance.demand, stock, prices)
        bought = np.split(units, np.cumsum([len(trip.markets) for trip in trips], dtype=np.int64))[:-1]
        return self.valued(trips, bought)

    def valued(self, trips: Sequence[Trip], bought: Sequence[Ints]) -> Priced:
        """Count the unmet units and the cost of a plan with its purchases."""
        instance, cost, unmet = self.instance, 0.0, self.instance.total_demand
        for trip, units in zip(trips, bought, strict=True):
            prices = instance.prices[list(trip.markets)]
            cost += trip.cost(instance) + float(prices[units > 0] @ units[units > 0])
            unmet -= int(units.sum())
        return Priced(unmet, cost, list(trips), list(bought))

    def keep(self, plan: Priced) -> bool:
        """Keep a plan if it is the best so far, and say whether it is."""
        if better := self.best is None or plan[:2] < self.best[:2]:
            self.best = plan
        return better

    def starts(self, trip: Trip) -> tuple[float, ...]:
        schedule = schedule_from(self.instance, trip, earliest_departure(self.instance, trip))
        return schedule.starts[1 : len(trip.markets) + 1]
